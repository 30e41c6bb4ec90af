#include "core/mapping/pole_shape.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <optional>

#include "core/mapping/place_index.h"

namespace rumbo::mapping {
namespace {

constexpr int kSectors = 16;
constexpr std::size_t kFewestSectors = 5;
constexpr double kAroundPoleM = 0.15;
// A square's outline departs from its circle by a tenth of the radius.
constexpr double kRoundWithinShare = 0.05;
constexpr double kSectorSigmaM = 0.008;  // A sector whose mean is less sure does not count.

// For each sector around a pole, the weighted sum of its returns' x and y, and of their weights.
using Outline = std::array<Vector3, kSectors>;

bool IsPole(const Landmark& landmark) { return landmark.radius_m > 0; }

// The pole on the circle through its outline. Nothing if that is none.
std::optional<Landmark> OnCircle(const Outline& outline, Landmark pole) {
  std::vector<Vector2> points;
  double noise_m2 = 0;
  Matrix3 normal = Matrix3::Zero();
  Vector3 target = Vector3::Zero();
  for (const Vector3& sum : outline) {
    if (sum.z() * Square(kSectorSigmaM) < 1) continue;
    const Vector3 row = sum / sum.z();
    points.emplace_back(row.head<2>());
    noise_m2 += 1 / sum.z();
    normal += row * row.transpose();
    target += row * points.back().squaredNorm();
  }
  if (points.size() < kFewestSectors) return std::nullopt;
  // Kasa's fit: x^2 + y^2 is linear in x and y.
  const Vector3 circle = normal.inverse() * target;
  const Vector2 centre = circle.head<2>() / 2;
  const double fitted_m = std::sqrt(circle.z() + centre.squaredNorm());
  double off_m2 = 0;
  for (const Vector2& point : points) off_m2 += Square((point - centre).norm() - fitted_m);
  const auto free = static_cast<double>(points.size() - 3);
  if (!(fitted_m < 2 * pole.radius_m &&
        off_m2 < free * Square(kRoundWithinShare * fitted_m) + noise_m2))
    return std::nullopt;
  pole.position = {pole.position.x + centre.x(), pole.position.y + centre.y()};
  pole.radius_m = fitted_m;
  return pole;
}

}  // namespace

std::vector<Landmark> FittedToReturns(std::vector<Landmark> landmarks,
                                      std::span<const PlacedKeyframe> keyframes) {
  if (std::ranges::none_of(landmarks, IsPole)) return landmarks;
  PlaceIndex places(1);
  Outline empty;
  empty.fill(Vector3::Zero());
  std::vector<Outline> outlines(landmarks.size(), empty);
  for (int i = 0; i < std::ssize(landmarks); ++i) {
    const Landmark& pole = landmarks[i];
    if (IsPole(pole))
      places.Add(i, {pole.position.x, pole.position.y},
                 Vector2::Constant(pole.radius_m + kAroundPoleM));
  }
  for (const auto& [keyframe, pose] : keyframes) {
    const Transform2 to_map(pose);
    for (const Keyframe::Return& seen : keyframe->returns) {
      const Vector2 end = to_map * seen.end.cast<double>();
      for (const int i : places.At(end)) {
        const Vector2 away = end - Vector2(landmarks[i].position.x, landmarks[i].position.y);
        if (away.norm() > landmarks[i].radius_m + kAroundPoleM) continue;
        const auto sector = std::lround((std::atan2(away.y(), away.x()) / kPi + 2) * kSectors / 2);
        outlines[i][sector % kSectors] += Vector3(away.x(), away.y(), 1) / seen.variance_m2;
      }
    }
  }
  std::vector<Landmark> kept;
  for (std::size_t i = 0; i < landmarks.size(); ++i) {
    const Landmark& landmark = landmarks[i];
    const auto round = IsPole(landmark) ? OnCircle(outlines[i], landmark) : landmark;
    if (round || landmark.is_reflector) kept.push_back(round.value_or(landmark));
  }
  return kept;
}

}  // namespace rumbo::mapping
