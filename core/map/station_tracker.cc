#include "core/map/station_tracker.h"

#include <algorithm>

#include "core/motion/weighted_travel.h"
#include "core/scan/gauss_newton.h"
#include "core/scan/segments.h"

namespace rumbo {
namespace {

// A beam, and the surface of the view that it points at.
struct Sight {
  Vector2 end;  // On the robot.
  std::size_t surface;
  Vector2 centre;
  Vector2 normal;
  double variance_m2;
};

// Going by where a beam points, and not by where it ends, keeps its noise out of the choice.
std::vector<Sight> SightsOf(std::span<const Beam> beams, const Station& station,
                            const Pose2& pose) {
  const Transform2 station_from_robot(pose);
  std::vector<Sight> sights;
  for (const Beam& beam : beams) {
    const Vector2 way = station_from_robot.rotation * beam.direction;
    const Vector2 origin = station_from_robot * beam.end - beam.range_m * way;
    const Vector2 left = Perpendicular(way);
    double nearest_m = HUGE_VAL;
    std::optional<Sight> sight;
    for (std::size_t i = 0; i < station.view.size(); ++i) {
      const Vector2 from(station.view[i].from.x, station.view[i].from.y);
      const Vector2 to(station.view[i].to.x, station.view[i].to.y);
      if (left.dot(from - origin) > 0 || left.dot(to - origin) < 0) continue;
      const Vector2 normal = Perpendicular(to - from).normalized();
      const double cosine = -normal.dot(way);
      const double off_m = std::abs(normal.dot(origin - from) / cosine - beam.range_m);
      if (cosine < kStation.least_cosine || !(off_m < nearest_m)) continue;
      nearest_m = off_m;
      sight = {beam.end, i, (from + to) / 2, normal,
               beam.variance_m2 * Square(cosine) +
                   Square(kBeamBearingSigmaRad * beam.range_m) * (1 - Square(cosine))};
    }
    if (sight && nearest_m < kGlitchSigmas * kStation.guess_m) sights.push_back(*sight);
  }
  return sights;
}

struct ViewFit {
  GaussNewtonResult solved;
  std::vector<StationTracker::Offset> offsets;
  double beams = 0;  // That agree.
};

std::optional<ViewFit> FitView(std::span<const Sight> sights,
                               const std::vector<StationTracker::Offset>& before,
                               const Pose2& guess, const Matrix3& uncertainty) {
  ViewFit fit;
  const auto linearize = [&](const Pose2& pose,
                             const Widening& widening) -> std::optional<Linearization> {
    const Transform2 station_from_robot(pose);
    std::vector<Evidence> parts(before.size());
    std::vector<double> beams(before.size());
    fit.offsets = before;
    for (const Sight& sight : sights) {
      const Vector2 arm = station_from_robot.rotation * sight.end;
      const double residual = sight.normal.dot(station_from_robot * sight.end - sight.centre);
      const double gate_m2 = Square(kOutlierSigmas) * (sight.variance_m2 + widening.At(arm.norm()));
      const double agreement =
          Square(std::max(0.0, 1 - Square(residual) / gate_m2));  // Tukey's biweight.
      const double weight = agreement / sight.variance_m2;
      const Vector3 by_pose(sight.normal.x(), sight.normal.y(),
                            sight.normal.dot(Perpendicular(arm)));
      parts[sight.surface].information += weight * by_pose * by_pose.transpose();
      parts[sight.surface].gradient -= weight * by_pose * residual;
      fit.offsets[sight.surface].sum += weight * residual;
      fit.offsets[sight.surface].weight += weight;
      beams[sight.surface] += agreement;
    }
    Evidence evidence;
    fit.beams = 0;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const auto [sum, weight] = fit.offsets[i];
      if (beams[i] == 0) continue;
      const double allowed_m2 = Square(kLikelySigmas) * (1 / weight + Square(kStation.surface_m)) +
                                widening.At(kTypicalRangeM);
      const double stays = Square(allowed_m2 / (allowed_m2 + Square(sum / weight)));
      evidence.information += stays * parts[i].information;
      evidence.gradient += stays * parts[i].gradient;
      fit.beams += stays * beams[i];
    }
    return fit.beams > 0 ? std::optional(Linearization{evidence}) : std::nullopt;
  };
  const auto solved = SolveGaussNewton(
      guess, uncertainty, {.narrow_m = kStation.surface_m, .converged_m = kStation.least_m / 2},
      linearize);
  if (!solved) return std::nullopt;
  fit.solved = *solved;
  return fit;
}

}  // namespace

const Station* StationNear(const Map& map, const Pose2& pose, double reach_m) {
  const Station* nearest = nullptr;
  for (const Station& station : map.stations) {
    if (std::abs(station.pose.x - pose.x) > reach_m || Distance(station.pose, pose) > reach_m)
      continue;
    if (nearest == nullptr || WeightedTravel(Log(Between(station.pose, pose))) <
                                  WeightedTravel(Log(Between(nearest->pose, pose))))
      nearest = &station;
  }
  return nearest;
}

void StationTracker::Add(const Map& map, const PlacedScan& placed) {
  const Estimate& now = placed.estimate;
  const Station* station =
      HasPose(now.status) ? StationNear(map, now.map_from_robot, kStation.reach_m) : nullptr;
  if (station == nullptr || station->view.empty()) {
    last_.reset();
    return;
  }
  const Pose2 by_map = Between(station->pose, now.map_from_robot);
  const Matrix3 rough = ToMatrix(Covariance3::FromSigmas(kStation.guess_m, kStation.guess_rad));
  if (last_) {
    const Pose2 moved = Between(last_->odom_from_robot, now.odom_from_robot);
    const double variance = Square(kStation.travel_share * WeightedTravel(Log(moved))) +
                            kStation.drift_m2_per_s * std::abs(ToSeconds(now.stamp - last_->stamp));
    pose_ = pose_ * moved;
    covariance_ += variance * Matrix3::Identity();
  }
  if (!last_ || name_ != station->name || offsets_.size() != station->view.size() ||
      Distance(pose_, by_map) > kOutlierSigmas * kStation.guess_m + now.bound_m / 3) {
    name_ = station->name;
    offsets_.assign(station->view.size(), {});
    pose_ = by_map;
    covariance_ = rough;
  }
  for (Offset& offset : offsets_)
    offset = {kStation.remembered * offset.sum, kStation.remembered * offset.weight};

  // The scan is fitted with some room, so that it can say that the last estimate is wrong.
  const PooledVector<Beam> beams = BeamsOf(placed.Points(), placed.lidar);
  const Matrix3 room = covariance_ + rough / Square(2 * kOutlierSigmas);
  const std::optional<ViewFit> fit =
      FitView(SightsOf(beams, *station, pose_), offsets_, pose_, room);
  if (!fit || fit->beams < kStation.fewest_beams) {
    // Another lidar may see the view.
    const bool goes_on = last_ && fit_age_s_ < 1;
    if (goes_on) fit_age_s_ += std::abs(ToSeconds(now.stamp - last_->stamp));
    last_ = goes_on ? std::optional(now) : std::nullopt;
    return;
  }
  const Evidence& evidence = fit->solved.evidence;
  const Vector3 shift = Minus(fit->solved.pose, pose_);
  const Matrix3 measured = (evidence.information + room.inverse()).inverse();
  if (shift.dot((covariance_ + measured).inverse() * shift) > Square(kGlitchSigmas))
    covariance_ = room;
  pose_ = Plus(pose_, BestShift(evidence, covariance_));
  covariance_ = (covariance_.inverse() + evidence.information).inverse();
  offsets_ = fit->offsets;
  last_ = now;
  fit_age_s_ = 0;
}

std::optional<StationPose> StationTracker::pose() const {
  if (!last_) return std::nullopt;
  return StationPose{name_, last_->stamp, pose_,
                     ToCovariance(covariance_ + ToMatrix(Covariance3::FromSigmas(
                                                    kStation.least_m, kStation.least_rad)))};
}

}  // namespace rumbo
