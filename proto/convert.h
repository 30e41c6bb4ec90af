#pragma once

#include "absl/status/statusor.h"
#include "proto/draft_types.h"

// The one place where messages become plain types, and back.
namespace rumbo {
namespace v1 {
class Change;
class Covariance;
class Draft;
class DraftView;
class EarthPoint;
class Estimate;
class Event;
class GridGeometry;
class Lidar;
class LocalizeResponse;
class MapInfo;
class Mapping;
class Notice;
class Open;
class Pose;
class PoseReset;
class Position;
class Reading;
class Robot;
class RobotPose;
class Session;
class StationPose;
class Velocity;
}  // namespace v1

void ToProto(const Pose2& pose, v1::Pose& out);
void ToProto(const Point2& point, v1::Position& out);
void ToProto(const EarthPoint& point, v1::EarthPoint& out);
void ToProto(const Twist2& velocity, v1::Velocity& out);
void ToProto(const Covariance3& covariance, v1::Covariance& out);
void ToProto(const PoseReset& reset, v1::PoseReset& out);
void ToProto(const Reading& reading, v1::Reading& out);
void ToProto(const Estimate& estimate, v1::Estimate& out);
void ToProto(const ReadingNotice& notice, v1::Notice& out);
void ToProto(const Lidar& lidar, v1::Lidar& message);
void ToProto(const Robot& robot, v1::Robot& out);
void ToProto(const SessionConfig& config, v1::Open& out);
void ToProto(const SessionChange& change, v1::Change& out);
void ToProto(const SessionInfo& session, v1::Session& out);
void ToProto(const RobotPose& pose, v1::RobotPose& out);
void ToProto(const FleetEvent& event, v1::Event& out);
void ToProto(const GridGeometry& grid, v1::GridGeometry& out);
void ToProto(const MapInfo& info, v1::MapInfo& out);
void ToProto(const StationPose& pose, v1::StationPose& out);
void ToProto(const Mapping& mapping, v1::Mapping& out);
void ToProto(const PoseFrame& frame, v1::LocalizeResponse& out);
void ToProto(const Draft& draft, v1::Draft& out);
// Without its map.
void ToProto(const DraftView& view, v1::DraftView& out);

Pose2 FromProto(const v1::Pose& pose);
Point2 FromProto(const v1::Position& point);
EarthPoint FromProto(const v1::EarthPoint& point);
Twist2 FromProto(const v1::Velocity& velocity);
Covariance3 FromProto(const v1::Covariance& covariance);
PoseReset FromProto(const v1::PoseReset& reset);
Reading FromProto(const v1::Reading& reading);
Estimate FromProto(const v1::Estimate& estimate);
ReadingNotice FromProto(const v1::Notice& notice);
Lidar FromProto(const v1::Lidar& message);
Robot FromProto(const v1::Robot& robot);
SessionInfo FromProto(const v1::Session& session);
RobotPose FromProto(const v1::RobotPose& pose);
FleetEvent FromProto(const v1::Event& event);
GridGeometry FromProto(const v1::GridGeometry& grid);
MapInfo FromProto(const v1::MapInfo& info);
StationPose FromProto(const v1::StationPose& pose);
Mapping FromProto(const v1::Mapping& mapping);
Draft FromProto(const v1::Draft& draft);
DraftView FromProto(const v1::DraftView& message);

// The result has passed `Validate`.
absl::StatusOr<SessionConfig> FromProto(const v1::Open& open);
absl::StatusOr<SessionChange> FromProto(const v1::Change& change);

}  // namespace rumbo
