#pragma once

#include <nlohmann/json.hpp>

#include "server/http/routes.h"

namespace rumbo::server {

using httplib::Request;
using httplib::Response;
using Json = nlohmann::json;

std::string TextOf(const Json& json);
absl::Status Send(const Json& json, Response& response);
bool IsJson(const Request& request);
// It is discarded unless the request says that it is JSON.
Json BodyOf(const Request& request);
// Of the query. One that is absent is zero.
absl::StatusOr<std::uint64_t> NumberIn(const Request& request, const char* name);

// To the centimetre.
Json Rounded(const Point2& point);
// No larger than a browser can draw.
Json PictureOf(const OccupancyGrid& grid);

}  // namespace rumbo::server
