#include "core/landmarks/landmark_fit.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/landmarks/nearest_neighbour.h"

namespace rumbo {
namespace {

constexpr int kPasses = 3;
// Squared Mahalanobis distances, with 2 degrees of freedom. Real errors have heavy tails, so the
// gate is at one in a million, and weights fall from 99% on.
constexpr double kGate = 27.6;
constexpr double kGateWithId = 100;
constexpr double kFullWeightWithin = 9.2;

struct Association {
  const Observation* observation;
  const Landmark* landmark = nullptr;
  Innovation innovation = {Vector2::Zero(), Eigen::Matrix<double, 2, 3>::Zero()};
  double distance = 0;  // Mahalanobis, squared.
};

Association Associate(const Observation& observation, const Landmark& landmark, const Pose2& pose,
                      const Matrix3& uncertainty) {
  const Innovation innovation = Compare(observation, landmark, pose);
  const Eigen::Matrix2d covariance =
      innovation.by_pose * uncertainty * innovation.by_pose.transpose() +
      Eigen::Matrix2d(observation.variances.asDiagonal());
  return {&observation, &landmark, innovation,
          innovation.value.dot(covariance.inverse() * innovation.value)};
}

Association Nearest(const LandmarkIndex& map, const Observation& observation, double radius_m,
                    const Pose2& pose, const Matrix3& uncertainty) {
  NearestNeighbour<Association> nearest(kGate);
  for (const Landmark* landmark : map.Within(pose * observation.Position(), radius_m)) {
    if (!observation.CouldBe(*landmark) || !map.Faces(*landmark, pose * observation.sensor))
      continue;
    const Association other = Associate(observation, *landmark, pose, uncertainty);
    nearest.Offer(other, other.distance, -other.distance / 2);
  }
  return nearest.Choice().value_or(Association{&observation});
}

std::vector<Association> AssociateAll(const LandmarkIndex& map,
                                      std::span<const Observation> observations, double radius_m,
                                      const Pose2& pose, const Matrix3& uncertainty) {
  std::vector<Association> kept;
  for (const Observation& observation : observations) {
    Association found = {&observation};
    if (!observation.id) {
      found = Nearest(map, observation, radius_m, pose, uncertainty);
    } else if (const Landmark* named = map.Find(*observation.id)) {
      found = Associate(observation, *named, pose, uncertainty);
      // An id is rarely misread, so it gets a wider gate.
      if (!(found.distance < kGateWithId)) continue;
    }
    if (found.landmark == nullptr) continue;
    const auto rival = std::ranges::find(kept, found.landmark, &Association::landmark);
    if (rival == kept.end()) {
      kept.push_back(found);
    } else if (found.distance < rival->distance) {
      *rival = found;
    }
  }
  return kept;
}

}  // namespace

LandmarkFit FitLandmarks(const LandmarkIndex& map, std::span<const Observation> observations,
                         const LandmarkOptions& options, const Pose2& guess,
                         const Matrix3& uncertainty) {
  LandmarkFit fit = {.pose = guess};
  Matrix3 remaining = uncertainty;
  // What the clear observations say settles the unclear ones in the next pass.
  for (int pass = 0; pass < kPasses; ++pass) {
    const Vector3 shift = Minus(fit.pose, guess);
    const auto associations =
        AssociateAll(map, observations, options.association_radius_m, fit.pose, remaining);
    fit = {.matched = static_cast<int>(associations.size())};
    // The pose absorbs three of the residuals. With few observations, the odometry holds it
    // instead.
    const double unabsorbed = fit.matched >= 3 ? fit.matched / (fit.matched - 1.5) : 1;
    for (const auto& [observation, landmark, innovation, distance] : associations) {
      const double robust = std::min(1.0, kFullWeightWithin / distance);
      const Eigen::Matrix<double, 3, 2> weighted =
          innovation.by_pose.transpose() *
          (robust * observation->variances.cwiseInverse()).asDiagonal();
      fit.evidence.information += weighted * innovation.by_pose;
      fit.evidence.gradient += weighted * (innovation.value + innovation.by_pose * shift);
      const double range_m = observation->measured.x();
      fit.typical_m2 +=
          (observation->variances.x() + observation->variances.y() * Square(range_m)) / fit.matched;
      const Vector2 squares =
          (unabsorbed * innovation.value.cwiseAbs2()).cwiseMin(9 * observation->variances) -
          observation->variances;
      fit.excess_m2 += (squares.x() + squares.y() * Square(range_m)) / 2 / fit.matched;
      fit.typical_range_m += range_m / fit.matched;
    }
    fit.pose = Plus(guess, BestShift(fit.evidence, uncertainty));
    remaining =
        uncertainty * (Matrix3::Identity() + fit.evidence.information * uncertainty).inverse();
  }
  fit.unknown =
      static_cast<int>(std::ranges::count_if(observations, [&map](const Observation& observation) {
        return observation.id && map.Find(*observation.id) == nullptr;
      }));
  return fit;
}

}  // namespace rumbo
