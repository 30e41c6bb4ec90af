#pragma once

#include <functional>

#include "server/http/library.h"
#include "server/services/services.h"

namespace rumbo::server {

using Route = std::function<absl::Status(const httplib::Request&, httplib::Response&)>;

Caller CallerOf(const httplib::Request& request);

// A handler that checks the caller first, and answers an error with its message. If `of_robot`, the
// route touches only the session that the query names as `robot_id`.
httplib::Server::Handler Guarded(const Backend& backend, Need need, Route route,
                                 bool of_robot = false);

}  // namespace rumbo::server
