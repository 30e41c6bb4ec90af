#pragma once

#include <nlohmann/json.hpp>

#include "server/http/routes.h"

namespace rumbo::server {

using httplib::Request;
using httplib::Response;
using Json = nlohmann::json;

absl::Status Send(const Json& json, Response& response);
// It is discarded unless the request says that it is JSON.
Json BodyOf(const Request& request);

// To the centimetre.
Json Rounded(const Point2& point);
// No larger than a browser can draw.
Json PictureOf(const OccupancyGrid& grid);

}  // namespace rumbo::server
