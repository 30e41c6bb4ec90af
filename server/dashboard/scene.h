#pragma once

#include "server/http/json.h"

// What the page draws of a robot, now or during an incident.
namespace rumbo::server {

Json JsonOf(const Estimate& estimate);
// Its ends on the robot, and the pose that it was taken from.
Json JsonOf(const PlacedScan& placed);

// Runs an incident's readings again, and sends some hundred moments of it.
absl::Status SendIncident(Backend& backend, const Request& request, Response& response);

}  // namespace rumbo::server
