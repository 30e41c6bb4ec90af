#pragma once

#include <optional>

#include "core/geometry/matrices.h"
#include "core/types/readings.h"
#include "core/types/source.h"

namespace rumbo {

// A fix in the map's frame, with its sensor's defaults filled in.
struct FixOnMap {
  // `fix` has passed `FindDefect`. Nothing if it is on the Earth, and the map is not near it.
  static std::optional<FixOnMap> Of(const Fix& fix, const Robot& robot,
                                    const std::optional<Georeference>& georeference);

  // As it is if its sensor departs so from its description. `back` is where the robot was when the
  // fix was taken, seen from where it is now.
  FixOnMap Adjusted(const Adjustment& adjustment, const Pose2& back) const;
  // The squared Mahalanobis distance from a pose with this covariance. It allows for the error that
  // the fixes share having changed since the last.
  double SquaredSigmas(const Pose2& map_from_robot, const Matrix3& uncertainty) const;

  // What was measured less what a robot at this pose would give.
  Vector3 Innovation(const Pose2& map_from_robot) const;
  // The inverse of the covariance plus `other`, with zeros for a yaw that was not measured.
  Matrix3 Information(const Matrix3& other = Matrix3::Zero()) const;
  // Along its worst direction, or somewhat more.
  double sigma_m() const;

  std::uint32_t sensor = 0;
  Pose2 mount;
  Pose2 measured;
  bool has_yaw = false;
  Matrix3 covariance = Matrix3::Zero();
};

}  // namespace rumbo
