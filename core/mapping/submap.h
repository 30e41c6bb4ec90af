#pragma once

#include <span>
#include <vector>

#include "core/icp/local_map.h"
#include "core/mapping/free_space.h"
#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

struct SubmapParams {
  double length_m = 4;     // Of weighted travel.
  double spacing_m = 0.2;  // Of its points, or more if there would be too many.
  std::size_t most_points = 400;
  std::size_t most_views = 5;
  double focus_range_m = 8;    // Further points count less in a view's middle.
  double conflict_weight = 5;  // In a match's score.
};

// How one submap lies on another, or on a grid.
struct Match {
  double score() const { return agreeing - SubmapParams().conflict_weight * conflicting; }

  Pose2 pose;
  Matrix3 information = Matrix3::Zero();  // In the other's axes. It may be singular.
  // The shares of the points that lie on the other's surfaces, and in space that it saw to be free.
  double agreeing = 0;
  double conflicting = 0;
};

// A few metres of one trajectory, taken as rigid, in the frame of its middle keyframe.
class Submap {
 public:
  // `first` is the first keyframe's index in its trajectory. The keyframes must outlive this.
  Submap(std::span<const Keyframe> keyframes, std::size_t trajectory, std::size_t first);

  // Fits `query` to this submap by ICP.
  Match Fit(const Submap& query, const Pose2& guess, const Matrix3& uncertainty) const;

  // Two submaps overlap most if both their paths and their views are close. `pose` is the other's.
  double Apart(const Submap& other, const Pose2& pose) const {
    return Distance(pose, {}) + (Transform2(pose) * other.focus_ - focus_).norm();
  }

  // Notes how much it conflicts with the next of its trajectory. That much is no sign of a wrong
  // pose, but of foliage, or of a lidar that hits the ground.
  void CompareWithNext(Submap& next);

  // After its trajectory's keyframes have moved in memory.
  void Follow(std::span<const Keyframe> all) {
    keyframes_ = all.subspan(first_, keyframes_.size());
  }

  std::size_t trajectory() const { return trajectory_; }
  std::size_t first() const { return first_; }
  std::size_t middle() const { return first_ + keyframes_.size() / 2; }
  std::span<const Keyframe> keyframes() const { return keyframes_; }
  Pose2 PoseOf(const Keyframe& keyframe) const;

  const LocalMap& surfaces() const { return surfaces_; }
  const PooledVector<Beam>& points() const { return points_; }
  double range_m() const { return range_m_; }  // The points' median.

 private:
  bool SeesThrough(const Vector2& point) const;
  double ConflictWith(const Submap& other, const Pose2& pose) const;
  double ShareSeenThrough(const Submap& other, const Pose2& pose) const;

  std::span<const Keyframe> keyframes_;
  std::size_t trajectory_;
  std::size_t first_;
  LocalMap surfaces_;
  PooledVector<Beam> points_;
  std::vector<FreeSpace> views_;
  Vector2 focus_ = Vector2::Zero();  // The middle of what it saw.
  double range_m_ = 0;
  double usual_conflict_ = 0;
};

// Whether `next` belongs to the submap after the one that begins with `first`.
inline bool EndsSubmap(const Keyframe& first, const Keyframe& next) {
  return next.travelled_m >= first.travelled_m + SubmapParams().length_m;
}

// Every keyframe is in one, in order.
std::vector<Submap> CutIntoSubmaps(std::span<const Trajectory> trajectories);

// The one that holds this keyframe.
int NodeOf(std::span<const Submap> submaps, std::size_t trajectory, std::size_t keyframe);

}  // namespace rumbo::mapping
