#include "core/filter/surprise.h"

#include <algorithm>

namespace rumbo {
namespace {

constexpr double kLearningRate = 0.05;
constexpr double kLargestLesson = 25;  // Five sigmas: one glitch must not set the noise.
// A standing robot can still be nudged, and teaches little about motion.
constexpr double kLeastEffortM = 0.001;
constexpr double kLeastLessonEffortM = 0.03;
constexpr double kMostEffortM = 4;

}  // namespace

Matrix3 Surprise::Noise(double effort_m) const {
  return (variance_per_m * (std::min(effort_m, kMostEffortM) + kLeastEffortM)).asDiagonal();
}

void Surprise::Learn(const Vector3& shift, const Matrix3& expected, double effort_m) {
  const Vector3 excess =
      shift.cwiseAbs2().cwiseMin(kLargestLesson * expected.diagonal()) - expected.diagonal();
  const double rate = kLearningRate / std::clamp(effort_m, kLeastLessonEffortM, kMostEffortM);
  variance_per_m = (variance_per_m + rate * excess).cwiseMax(0).cwiseMin(1);
}

}  // namespace rumbo
