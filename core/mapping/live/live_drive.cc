#include "core/mapping/live/live_drive.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <utility>

#include "core/input/defects.h"
#include "core/mapping/factors.h"
#include "core/mapping/submap.h"
#include "core/motion/weighted_travel.h"

namespace rumbo::mapping {
namespace {

constexpr std::size_t kMostOwnPoses = 1000;

// What the covariance of a pose that is only reckoned has gained since an earlier one.
Matrix3 GrowthSince(const UncertainPose& then, const Estimate& now) {
  const Matrix3 carried = (then * UncertainPose{Between(then.pose, now.map_from_robot)}).covariance;
  // It can also fall a little, as the filter learns the sensors' errors.
  const Eigen::SelfAdjointEigenSolver<Matrix3> axes(ToMatrix(now.covariance) - carried);
  return axes.eigenvectors() * axes.eigenvalues().cwiseMax(0).asDiagonal() *
         axes.eigenvectors().transpose();
}

}  // namespace

LiveDrive::State LiveDrive::Begin(Stretch first, Localizer& localizer) {
  const UncertainPose start =
      first.anchor ? first.anchor->pose : UncertainPose{{}, Sigmas(1e-3, 1e-4)};
  localizer.ChangeMap(nullptr, PoseReset{start.pose, ToCovariance(start.covariance)});
  Placement placement = {first.anchor ? kBaseFrame : first.drive, start, start};
  return {std::move(first), std::move(placement)};
}

LiveDrive::LiveDrive(State state)
    : open_(std::move(state.next)),
      placement_(std::move(state.placement)),
      own_poses_(std::move(state.own_poses)),
      front_end_(std::make_unique<FrontEnd>(open_.robot)) {
  if (state.front_end) front_end_->Restore(*state.front_end);
}

LiveDrive::State LiveDrive::Save() const {
  if (open_.keyframes.empty()) return {open_, placement_, own_poses_, front_end_->Save()};
  Stretch next = open_.Mark();
  next.keyframes.clear();
  next.is_passing = open_.is_passing;
  ++next.serial;
  return {std::move(next), placement_, own_poses_, front_end_->Save()};
}

std::optional<Notice> LiveDrive::Add(const Reading& reading, Localizer& localizer) {
  if (reading.kind() == ReadingKind::kPoseReset)
    return Notice{NoticeReason::kBadValue, "pose_reset is of no use while the robot maps"};
  // Fixes anchor the finished map. Here they would only pull the robot's own frame about.
  const bool is_fix = reading.kind() == ReadingKind::kFix;
  const std::optional<Notice> notice =
      is_fix ? FindDefect(reading, open_.robot) : localizer.Add(reading);
  if (is_fix && !notice) localizer.NoteHeard(reading);
  if (!reading.is_motion() && !(notice && notice->dropped())) {
    const Estimate own = localizer.estimate();
    const Stamp time = CompletionTime(reading, open_.robot);
    const Pose2 since = Exp(own.velocity * std::clamp(ToSeconds(time - own.stamp), -1.0, 1.0));
    own_poses_.push_back({time, {own.map_from_robot * since, ToMatrix(own.covariance)}});
  }
  front_end_->Add(reading);
  Collect();
  while (own_poses_.size() > 1 &&
         (own_poses_.size() > kMostOwnPoses ||
          std::abs(own_poses_.back().stamp - own_poses_[1].stamp) > FrontEndParams().reordering))
    own_poses_.erase(own_poses_.begin());
  return notice;
}

void LiveDrive::Collect() {
  for (Keyframe& keyframe : front_end_->TakeKeyframes()) {
    if (!open_.keyframes.empty() && EndsSubmap(open_.keyframes[0], keyframe)) EndStretch();
    const auto own = std::ranges::min_element(own_poses_, {}, [&keyframe](const OwnPose& each) {
      return std::abs(each.stamp - keyframe.stamp);
    });
    if (own != own_poses_.end()) open_.own = own->pose;
    has_grown_ = true;
    has_new_stretch_ |= open_.keyframes.empty();
    open_.keyframes.push_back(std::move(keyframe));
  }
}

void LiveDrive::EndStretch() {
  if (open_.keyframes.empty()) return;
  if (std::exchange(has_grown_, false)) ended_.push_back(open_);
  open_.keyframes.clear();
  open_.anchor.reset();
  ++open_.serial;
}

void LiveDrive::SetRobot(const Robot& robot) {
  const FrontEnd::State state = front_end_->Save();
  open_.robot = robot;
  front_end_ = std::make_unique<FrontEnd>(robot);
  front_end_->Restore(state);
}

void LiveDrive::SetPassing(bool is_passing) {
  front_end_->Flush();
  Collect();
  EndStretch();
  open_.is_passing = is_passing;
}

bool LiveDrive::Place(const Placement& placement, const Estimate& own) {
  const Pose2 before = Placed(own).map_from_robot;
  const Placement old = std::exchange(placement_, placement);
  const double moved_m = WeightedTravel(Log(Between(before, Placed(own).map_from_robot)));
  // A loop that others close elsewhere may hardly move this robot.
  return old.frame != placement.frame ||
         moved_m > kEpochM / (old.loops == placement.loops ? 1 : 10);
}

Estimate LiveDrive::Placed(const Estimate& own) const {
  const auto& [frame, in_frame, then, loops] = placement_;
  const auto [pose, covariance] =
      in_frame * UncertainPose{Between(then.pose, own.map_from_robot),
                               Turned(GrowthSince(then, own), -then.pose.yaw)};
  // What the filter's bounds hold beyond its covariance stays.
  const Estimate bare = Judged(own, {.has_pose = true}, {});
  const Vector2 beyond(own.bound_m - bare.bound_m, own.bound_rad - bare.bound_rad);
  Estimate placed = own;
  placed.map_from_robot = pose;
  placed.covariance = ToCovariance(covariance);
  return Judged(placed, {.has_pose = true, .separation = beyond.cwiseMax(0)}, {});
}

std::vector<Stretch> LiveDrive::TakeStretches() {
  if (std::exchange(has_grown_, false)) ended_.push_back(open_);
  has_new_stretch_ = false;
  return std::exchange(ended_, {});
}

}  // namespace rumbo::mapping
