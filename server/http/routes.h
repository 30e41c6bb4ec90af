#pragma once

#include <httplib.h>

#include <functional>

#include "server/services/services.h"

namespace rumbo::server {

using Route = std::function<absl::Status(const httplib::Request&, httplib::Response&)>;

// A handler that checks the caller first, and answers an error with its message. A robot's id in
// the query, as `robot_id`, is the session that the request is about only if `of_robot`.
httplib::Server::Handler Guarded(const Backend& backend, Need need, Route route,
                                 bool of_robot = false);

}  // namespace rumbo::server
