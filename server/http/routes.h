#pragma once

#include <functional>

#include "server/http/library.h"
#include "server/services/services.h"

namespace rumbo::server {

using Route = std::function<absl::Status(Backend&, const httplib::Request&, httplib::Response&)>;

Caller CallerOf(const httplib::Request& request);

// Which robot's own token may use a route.
enum class OfRobot {
  kNone,
  kInQuery,  // The one that it names as `robot_id`.
  kInPath,   // The one in its pattern's first group.
  kAny,
};

// A handler that checks the caller first, and answers an error with its message.
httplib::Server::Handler Guarded(Backend& backend, Need need, Route route,
                                 OfRobot of_robot = OfRobot::kNone);

// The routes of openapi.json.
void AddApi(httplib::Server& server, Backend& backend);

}  // namespace rumbo::server
