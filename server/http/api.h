#pragma once

#include "server/http/json.h"

// The routes under /api/v1. Their shapes are frozen, and stand in openapi.json.
namespace rumbo::server::api {

// With its age as of now.
Json RobotOf(const RobotPose& pose, double age_s);
Json PoseOf(const Pose2& pose);
std::string DigestText(std::uint64_t digest);

// These two take the robot's id. The dashboard uses them too.
absl::Status SetPose(Backend& backend, const std::string& robot_id, const Request& request,
                     Response& response);
absl::Status MoveRobot(Backend& backend, const std::string& robot_id, const Request& request,
                       Response& response);

void AddPoseStream(httplib::Server& server, Backend& backend);
void AddMapRoutes(httplib::Server& server, Backend& backend);

}  // namespace rumbo::server::api
