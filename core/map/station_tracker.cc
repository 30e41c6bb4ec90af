#include "core/map/station_tracker.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/motion/weighted_travel.h"
#include "core/scan/evidence.h"
#include "core/scan/segments.h"

namespace rumbo {
namespace {

// A beam, and the surface of the view that it points at.
struct Sight {
  std::size_t surface;
  double off_m;
  Vector3 by_move;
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
      const Vector2 hit = origin + normal.dot(origin - from) / cosine * way;
      sight = {i,
               normal.dot(origin + beam.range_m * way - from),
               {normal.x(), normal.y(), normal.dot(Perpendicular(hit))},
               beam.variance_m2 * Square(cosine) +
                   Square(kBeamBearingSigmaRad * beam.range_m) * (1 - Square(cosine))};
    }
    if (sight && nearest_m < kGlitchSigmas * kStation.guess_m) sights.push_back(*sight);
  }
  std::ranges::sort(sights, {},
                    [](const Sight& sight) { return std::pair(sight.surface, sight.off_m); });
  return sights;
}

// About the station's origin.
Pose2 Moved(const Pose2& pose, const Vector3& move) {
  return Pose2{move.x(), move.y(), move.z()} * pose;
}

std::vector<SurfaceOffset> UnseenOffsets(const Station& station) {
  const auto touch = [](const Point2& a, const Station::Surface& b) {
    return std::min(Norm(a.x - b.from.x, a.y - b.from.y), Norm(a.x - b.to.x, a.y - b.to.y)) <
           kStation.touching_m;
  };
  std::vector<SurfaceOffset> offsets(station.view.size());
  for (std::size_t i = 0; i < offsets.size(); ++i) {
    offsets[i].thing = i;
    for (std::size_t k = 0; k < i; ++k) {
      if (!touch(station.view[i].from, station.view[k]) &&
          !touch(station.view[i].to, station.view[k]))
        continue;
      const std::size_t joined = offsets[k].thing;
      for (SurfaceOffset& each : std::span(offsets).first(i))
        each.thing = each.thing == joined ? i : each.thing;
    }
  }
  return offsets;
}

// The mean of each surface's beams around their median. One that most of its beams miss is unseen.
std::vector<SurfaceOffset> OffsetsOf(std::span<const Sight> sights, const Station& station) {
  std::vector<SurfaceOffset> offsets(station.view.size());
  while (!sights.empty()) {
    const std::size_t surface = sights[0].surface;
    const std::span own(sights.begin(),
                        std::ranges::upper_bound(sights, surface, {}, &Sight::surface));
    sights = sights.subspan(own.size());
    SurfaceOffset sum;
    for (const Sight& sight : own) {
      if (Square(sight.off_m - own[own.size() / 2].off_m) >
          Square(kOutlierSigmas) * sight.variance_m2)
        continue;
      sum.weight += 1 / sight.variance_m2;
      sum.metres += sight.off_m / sight.variance_m2;
      sum.by_move += sight.by_move / sight.variance_m2;
      ++sum.beams;
    }
    const auto& [from, to] = station.view[surface];
    if (sum.beams >= 2 && 3 * sum.beams > 2 * static_cast<double>(own.size()))
      offsets[surface] = {sum.metres / sum.weight, sum.weight, sum.by_move / sum.weight,
                          Norm(to.x - from.x, to.y - from.y), sum.beams};
  }
  return offsets;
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
  const Estimate& last = last_ ? *last_ : now;
  const Pose2 moved = Between(last.odom_from_robot, now.odom_from_robot);
  const double elapsed_s = std::abs(ToSeconds(now.stamp - last.stamp));
  pose_ = pose_ * moved;
  if (!last_ || name_ != station->name || offsets_.size() != station->view.size() ||
      Distance(pose_, by_map) > kGlitchSigmas * kStation.guess_m + now.bound_m / 3) {
    name_ = station->name;
    offsets_ = UnseenOffsets(*station);
    pose_ = by_map;
    among_ = Matrix3::Zero();
  }
  // One that is hidden keeps its vote, as the others' offsets were learned beside its own.
  for (SurfaceOffset& offset : offsets_) {
    offset.age_s += elapsed_s;
    offset.weight /= 1 + offset.weight * kStation.drift_m2_per_s * elapsed_s;
  }
  const double variance = Square(kStation.travel_share * WeightedTravel(Log(moved))) +
                          kStation.drift_m2_per_s * elapsed_s;
  Follow(OffsetsOf(SightsOf(BeamsOf(placed.Points(), placed.lidar), *station, pose_), *station),
         among_ + (variance + Square(kStation.least_m / 100)) * Matrix3::Identity());

  const Pose2 guess = by_map * Inverse(pose_);
  const Consensus consensus = ConsensusOf(
      offsets_, {guess.x, guess.y, guess.yaw},
      ToMatrix(Covariance3::FromSigmas(kStation.guess_m, kStation.guess_rad)), now.stamp);
  pose_ = Moved(pose_, consensus.move);
  for (SurfaceOffset& offset : offsets_) offset.metres += offset.by_move.dot(consensus.move);
  Matrix3 by_move = Matrix3::Identity();
  by_move.topRightCorner<2, 1>() = Perpendicular({pose_.x, pose_.y});
  covariance_ = by_move * (consensus.covariance + among_) * by_move.transpose();
  beams_ = consensus.beams;
  last_ = now;
}

void StationTracker::Follow(std::vector<SurfaceOffset> seen, const Matrix3& predicted) {
  // In sigmas, squared. One that has been moved just now, or is hidden by a person, starts anew.
  const auto surprise = [&](std::size_t i, const Matrix3& covariance) {
    if (seen[i].weight == 0 || offsets_[i].weight == 0) return HUGE_VAL;
    return Square(seen[i].metres - offsets_[i].metres) /
           (1 / seen[i].weight + 1 / offsets_[i].weight +
            seen[i].by_move.dot(covariance * seen[i].by_move));
  };
  Matrix3 information = predicted.inverse();
  Vector3 gradient = Vector3::Zero();
  for (std::size_t i = 0; i < seen.size(); ++i) {
    if (surprise(i, predicted) > Square(kOutlierSigmas)) continue;
    const Vector3 pull = seen[i].by_move / (1 / seen[i].weight + 1 / offsets_[i].weight);
    information += pull * seen[i].by_move.transpose();
    gradient -= pull * (seen[i].metres - offsets_[i].metres);
  }
  among_ = information.inverse();
  const Vector3 move = among_ * gradient;
  pose_ = Moved(pose_, move);
  for (std::size_t i = 0; i < seen.size(); ++i) {
    if (seen[i].weight == 0) continue;
    seen[i].metres += seen[i].by_move.dot(move);
    const double weight =
        surprise(i, among_) < Square(kGlitchSigmas)
            ? offsets_[i].weight * std::exp(-offsets_[i].age_s / kStation.memory_s)
            : 0;
    seen[i].weight += weight;
    seen[i].metres += (offsets_[i].metres - seen[i].metres) * weight / seen[i].weight;
    seen[i].thing = offsets_[i].thing;
    offsets_[i] = seen[i];
  }
}

std::optional<StationPose> StationTracker::pose() const {
  if (!last_ || beams_ < kStation.fewest_beams) return std::nullopt;
  return StationPose{name_, last_->stamp, pose_,
                     ToCovariance(covariance_ + ToMatrix(Covariance3::FromSigmas(
                                                    kStation.least_m, kStation.least_rad)))};
}

}  // namespace rumbo
