#include "core/estimator/adaptive_process_noise.h"

#include <algorithm>

#include "core/scan/evidence.h"

namespace rumbo {
namespace {

constexpr AdaptiveProcessNoiseParams kAdaptiveProcessNoise;

}  // namespace

Matrix3 AdaptiveProcessNoise::Noise(double travel_m, double span_s) const {
  const double exposed_m = std::min(travel_m, kAdaptiveProcessNoise.most_travel_m) +
                           kAdaptiveProcessNoise.nudge_m_per_s * span_s;
  return (variance_per_m * exposed_m).asDiagonal();
}

void AdaptiveProcessNoise::Learn(const Vector3& shift, const Matrix3& expected, double travel_m,
                                 double weight) {
  // One glitch must not set the noise.
  const Vector3 excess =
      shift.cwiseAbs2().cwiseMin(Square(kGlitchSigmas) * expected.diagonal()) - expected.diagonal();
  const double rate = weight * kAdaptiveProcessNoise.learning_rate /
                      std::clamp(travel_m, kAdaptiveProcessNoise.least_travel_m,
                                 kAdaptiveProcessNoise.most_travel_m);
  variance_per_m = (variance_per_m + rate * excess).cwiseMax(0).cwiseMin(1);
}

}  // namespace rumbo
