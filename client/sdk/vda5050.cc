#include "client/sdk/vda5050.h"

#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>

#include <algorithm>

namespace rumbo {

std::optional<std::string> Vda5050Position(const FramedPose& pose, Vda5050 version) {
  if (pose.frame.map_id.empty()) return std::nullopt;
  const Estimate& estimate = pose.estimate;
  const bool is_localized = IsLocalized(estimate);
  google::protobuf::Struct position;
  auto& fields = *position.mutable_fields();
  fields["x"].set_number_value(estimate.map_from_robot.x);
  fields["y"].set_number_value(estimate.map_from_robot.y);
  fields["theta"].set_number_value(WrapAngle(estimate.map_from_robot.yaw));
  fields["mapId"].set_string_value(pose.frame.map_id);
  fields[version == Vda5050::kVersion2 ? "positionInitialized" : "localized"].set_bool_value(
      is_localized);
  fields["localizationScore"].set_number_value(
      is_localized ? std::clamp(estimate.match_score, 0.0, 1.0) : 0);
  if (is_localized && estimate.bound_m < kUnboundedM)
    fields["deviationRange"].set_number_value(estimate.bound_m);
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(position, &json).ok()) return std::nullopt;
  return json;
}

std::optional<std::string> Vda5050Position(const RobotPose& pose, Vda5050 version) {
  FramedPose framed = {pose.estimate, {pose.map_id}};
  if (pose.stale_since_unix_s != 0) framed.estimate.status = TrackingStatus::kLost;
  return Vda5050Position(framed, version);
}

}  // namespace rumbo
