#include "core/filter/time_offsets.h"

#include <algorithm>
#include <array>

#include "core/motion/weighted_travel.h"
#include "core/types/robot.h"

namespace rumbo {
namespace {

// Delay only ever makes a stamp late, so the least delayed sensor's clock is the robot's. If that
// is the lidar, the pose already follows it.
double ToApply(const TimeOffsets::Lidar& lidar, double variance) {
  const double least_s =
      lidar.applied_s > 0
          ? kTimeOffset.least_s / 2
          : std::max(kTimeOffset.least_s, kTimeOffset.least_sigmas * std::sqrt(variance));
  return lidar.value_s < least_s ? 0 : std::min(lidar.value_s, kTimeOffset.most_s);
}

double LeastVariance(const TimeOffsets::Lidar& lidar) {
  return Square(
      std::max(kTimeOffset.least_sigma_s, kTimeOffset.least_sigma_share * lidar.applied_s));
}

double Shortfall(const TimeOffsets::Lidar& lidar) {
  return lidar.applied_s > 0 ? 0 : kTimeOffset.unapplied_shortfall * lidar.value_s;
}

}  // namespace

void TimeOffsets::Resize(std::size_t count) {
  lidars.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    std::vector<double>& row = lidars[i].covariance;
    row.resize(count);
    if (!(row[i] > 0)) row[i] = Square(kTimeOffset.prior_sigma_s);
  }
}

void TimeOffsets::Adopt(const std::vector<Uncertain>& learned) {
  ForgetPose();
  for (std::size_t i = 0; i < lidars.size() && learned.size() == lidars.size(); ++i) {
    const auto [value_s, sigma_s] = learned[i];
    if (!(std::abs(value_s) <= 1 && sigma_s >= kTimeOffset.least_sigma_s && sigma_s <= 1)) return;
    lidars[i] = {.value_s = value_s, .covariance = std::vector<double>(lidars.size())};
    lidars[i].covariance[i] = Square(sigma_s);
    lidars[i].applied_s = ToApply(lidars[i], Square(sigma_s));
  }
}

Vector3 TimeOffsets::Learn(std::size_t lidar, const Vector3& velocity, const Update& update) {
  // How each offset's error shows in this innovation, and what they are expected to give it.
  std::array<Vector3, kMaxLidars> rows;
  Vector3 expected = Vector3::Zero();
  // At a steady speed, two lidars' offsets cannot be told from the errors of the walls that they
  // see.
  Vector3 change_of_speed = Vector3::Zero();
  for (std::size_t i = 0; i < lidars.size(); ++i) {
    rows[i] = lidars[i].sensitivity - (i == lidar ? velocity : Vector3::Zero());
    change_of_speed += rows[i];
    expected += rows[i] * (lidars[i].value_s - lidars[i].applied_s);
    lidars[i].sensitivity -= update.gain() * rows[i];
  }
  if (!update.jump.isZero(0)) return Vector3::Zero();

  // The Kalman update of the offsets, in the same form as the pose's.
  const auto& [weighted, information] = update.correction;
  std::array<Vector3, kMaxLidars> cross;
  Matrix3 predicted = Matrix3::Zero();
  for (std::size_t i = 0; i < lidars.size(); ++i) {
    cross[i].setZero();
    for (std::size_t j = 0; j < lidars.size(); ++j) cross[i] += lidars[i].covariance[j] * rows[j];
    predicted += rows[i] * cross[i].transpose();
  }
  const double distance = weighted.dot(update.predicted * weighted);
  const double change =
      Square(Square(WeightedTravel(ToTwist(change_of_speed)) / kTimeOffset.least_change_m_per_s));
  const double weight = change / (1 + change) * kTimeOffset.most_distance /
                        std::max(distance, kTimeOffset.most_distance);
  const Matrix3 damping =
      weight * (Matrix3::Identity() + weight * information * predicted).inverse();
  const Vector3 step = damping * (weighted - information * expected);
  Vector3 shift = Vector3::Zero();
  for (std::size_t i = 0; i < lidars.size(); ++i) {
    Lidar& each = lidars[i];
    each.value_s = std::clamp(each.value_s + cross[i].dot(step), -1.0, 1.0);
    const Vector3 gain = damping * (information * cross[i]);
    for (std::size_t j = 0; j < lidars.size(); ++j) each.covariance[j] -= gain.dot(cross[j]);
    each.covariance[i] = std::max(each.covariance[i], LeastVariance(each));
    const double applied_s = ToApply(each, each.covariance[i]);
    shift += each.sensitivity * (applied_s - each.applied_s);
    each.applied_s = applied_s;
  }
  return shift;
}

void TimeOffsets::ForgetPose() {
  for (Lidar& lidar : lidars) lidar.sensitivity.setZero();
}

Matrix3 TimeOffsets::PoseCovariance() const {
  Matrix3 sum = Matrix3::Zero();
  for (std::size_t i = 0; i < lidars.size(); ++i) {
    const Lidar& lidar = lidars[i];
    // The variance has a floor only so that the offset goes on being learned. The floor is no real
    // uncertainty, so it is taken off.
    const double variance =
        std::max(0.0, lidar.covariance[i] - Square(kTimeOffset.least_sigma_s)) +
        Square(std::max(0.0, lidar.value_s + Shortfall(lidar) - lidar.applied_s));
    sum += variance * lidar.sensitivity * lidar.sensitivity.transpose();
  }
  return sum;
}

std::vector<Uncertain> TimeOffsets::Learned() const {
  std::vector<Uncertain> learned;
  learned.reserve(lidars.size());
  for (std::size_t i = 0; i < lidars.size(); ++i)
    learned.push_back(
        {lidars[i].value_s, std::max(std::sqrt(lidars[i].covariance[i]), Shortfall(lidars[i]))});
  return learned;
}

}  // namespace rumbo
