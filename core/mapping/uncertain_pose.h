#pragma once

#include <span>

#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

struct DriftParams {
  // What the filter's covariance leaves out, as variances for each metre of weighted travel.
  double m2_per_m = 2e-4;
  double rad2_per_m = 2e-5;
};

struct UncertainPose {
  Pose2 pose;
  Matrix3 covariance = Matrix3::Zero();  // In the parent's axes.
};

// Their errors are taken to be independent.
inline UncertainPose operator*(const UncertainPose& a, const UncertainPose& b) {
  const Pose2 pose = a.pose * b.pose;
  const Matrix3 carried = CarriedError(a.pose, pose);
  return {pose, carried * a.covariance * carried.transpose() + Turned(b.covariance, a.pose.yaw)};
}

// `to` is the next keyframe of the drive.
inline UncertainPose StepTo(const Keyframe& from, const Keyframe& to) {
  constexpr DriftParams kDrift;
  const Matrix3 drift = Vector3(kDrift.m2_per_m, kDrift.m2_per_m, kDrift.rad2_per_m).asDiagonal();
  return {Between(from.reckoned, to.reckoned),
          to.step_covariance + (to.travelled_m - from.travelled_m) * drift};
}

// From the first to the last.
inline UncertainPose Across(std::span<const Keyframe> keyframes) {
  UncertainPose way;
  for (std::size_t i = 1; i < keyframes.size(); ++i)
    way = way * StepTo(keyframes[i - 1], keyframes[i]);
  return way;
}

}  // namespace rumbo::mapping
