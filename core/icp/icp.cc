#include "core/icp/icp.h"

#include <algorithm>
#include <bit>

#include "core/icp/icp_covariance.h"
#include "core/scan/degeneracy.h"
#include "core/scan/gauss_newton.h"

namespace rumbo {
namespace {

constexpr std::size_t kFewestPairs = 8;
constexpr std::size_t kMostBeams = 720;
constexpr double kBeamSpacingM = 0.035;
constexpr double kDepthStepM = 0.15;

// How far a beam may move before it looks for its segment again, and end beyond that segment.
constexpr double kLookAgainM = 0.04;
constexpr double kOverhangM = 0.02;
constexpr double kOverhangPerM = 0.025;

// Real surfaces are not straight. This evens out the weights, and is not taken for sensor noise.
constexpr double kRoughnessM = 0.02;
constexpr double kRoughnessPerM = 0.001;
constexpr double kNoiseTolerance = 16;    // A pair counts half at four sigmas,
constexpr double kLeastAgreement = 0.15;  // and not at all beyond about ten.
constexpr double kHalfWeightAngleVariance = 0.03;

// The guess steadies the fit while the pairs are unsure, and then all but lets go. A wider
// start would pair far beams with the wrong surfaces.
constexpr GaussNewtonParams kIteration = {.least_sigma_m = 0.04,
                                          .most_sigma_rad = 0.045,
                                          .narrow_m = 0.05,
                                          .converged_m = 0.002,
                                          .narrow_prior = 30};
constexpr int kPointToPointIterations = 41;

// Where a beam was when its segment was looked up.
struct Lookup {
  Vector2 at = Vector2::Constant(1e9);
  const Segment* segment = nullptr;
};

// Pairs the beams at `result.pose`, fills in the rest of `result`, and returns the cost's gradient.
Vector3 Linearize(const LocalMap& map, std::span<const Beam> beams, IcpMetric metric,
                  const Widening& widening, PooledVector<Lookup>& lookups, IcpResult& result) {
  const Transform2 transform(result.pose);
  result = {.pose = result.pose, .pairs = std::move(result.pairs), .misfit = 0};
  result.pairs.clear();
  Vector3 gradient = Vector3::Zero();
  Matrix3 spurious = 1e-9 * Matrix3::Identity();
  Matrix3 along_surfaces = Matrix3::Zero();
  double agreement = 0;
  double explained = 1e-9;
  for (std::size_t i = 0; i < beams.size(); ++i) {
    const Beam& beam = beams[i];
    const Vector2 arm = transform.rotation * beam.end;
    const Vector2 end = arm + transform.translation;
    const Vector2 direction = transform.rotation * beam.direction;
    if ((end - lookups[i].at).squaredNorm() >
        Square(metric == IcpMetric::kPointToLine ? kLookAgainM : 0)) {
      lookups[i] = {end, map.Nearest(end, direction)};
    }
    const Segment* segment = lookups[i].segment;
    if (segment == nullptr) continue;
    const Vector2& normal = segment->normal;
    const Vector2 tangent = Perpendicular(normal);
    const double residual = normal.dot(end - segment->centre);
    const double along = tangent.dot(end - segment->centre);
    const double overhang = Overhang(*segment, end);
    if (Square(overhang) >
        Square(kOverhangM + kOverhangPerM * beam.range_m) + widening.At(beam.range_m))
      continue;

    const Vector2 lever(1, along);
    const double noise =
        beam.variance_m2 * Square(normal.dot(direction)) + lever.dot(segment->covariance * lever);
    const double variance = noise + Square(kRoughnessM) + Square(kRoughnessPerM * beam.range_m);
    const double tolerance = kNoiseTolerance * variance + widening.At(beam.range_m);
    const double u = tolerance / (tolerance + Square(residual));
    if (u < kLeastAgreement) continue;
    const double weight =
        u * u / variance / (1 + segment->covariance(1, 1) / kHalfWeightAngleVariance);
    const Vector3 by_pose(normal.x(), normal.y(), normal.dot(Perpendicular(arm)));
    const Vector3 slide(tangent.x(), tangent.y(), tangent.dot(Perpendicular(arm)));
    result.pairs.push_back({&beam, segment, weight});
    result.normal_matrix += weight * by_pose * by_pose.transpose();
    gradient += weight * residual * by_pose;
    if (metric == IcpMetric::kPointToPoint) {
      along_surfaces += weight * slide * slide.transpose();
      gradient += weight * along * slide;
    }
    // The normal of a small thing was not fitted, so it has no noise to mistake for knowledge.
    if (segment->half_length_m > 0 || metric == IcpMetric::kPointToPoint) {
      spurious += 2 * weight * segment->covariance(1, 1) * slide * slide.transpose();
    }
    spurious.diagonal() +=
        weight * kDegeneracy.normal_variance_rad2 * Vector3(1, 1, arm.squaredNorm());
    agreement += u;
    result.misfit += weight * Square(residual);
    explained += weight * noise;
  }
  result.keep = KeepConstrained(result.normal_matrix, spurious);
  result.normal_matrix += along_surfaces;
  result.score =
      result.pairs.size() < kFewestPairs ? 0 : agreement / static_cast<double>(beams.size());
  result.misfit /= explained;
  return gradient;
}

}  // namespace

IcpResult AlignScan(const LocalMap& map, std::span<const Beam> beams, IcpMetric metric,
                    const Pose2& guess, const Matrix3& uncertainty) {
  IcpResult result = {.pose = guess};
  result.pairs.reserve(beams.size());
  PooledVector<Lookup> lookups(beams.size());
  GaussNewtonParams params = kIteration;
  if (metric == IcpMetric::kPointToPoint) params.max_iterations = kPointToPointIterations;
  const auto solved = SolveGaussNewton(
      guess, uncertainty, params,
      [&](const Pose2& pose, const Widening& widening) -> std::optional<Linearization> {
        result.pose = pose;
        const Vector3 gradient = Linearize(map, beams, metric, widening, lookups, result);
        if (result.score == 0) return std::nullopt;
        return Linearization{{result.keep * result.normal_matrix * result.keep.transpose(),
                              -result.keep * gradient}};
      });
  if (solved) result.pose = solved->pose;
  return result;
}

PooledVector<Beam> Thinned(std::span<const Beam> beams) {
  const std::size_t stride = (beams.size() + kMostBeams - 1) / kMostBeams;
  PooledVector<Beam> kept;
  kept.reserve(beams.size());
  for (std::size_t i = 0; i < beams.size(); i += stride) {
    // The spacing goes by bearing alone. Going by the noisy ends would favour the outliers.
    if (kept.empty() ||
        Square(kept.back().range_m) * (beams[i].direction - kept.back().direction).squaredNorm() >=
            Square(kBeamSpacingM) ||
        std::abs(beams[i].range_m - kept.back().range_m) >
            kDepthStepM + 6 * std::sqrt(beams[i].variance_m2)) {
      kept.push_back(beams[i]);
    }
  }
  return kept;
}

ScanFit FitScan(const LocalMap& map, std::span<const Beam> beams, const IcpOptions& options,
                const Pose2& guess, const Matrix3& uncertainty, std::uint64_t seed) {
  const IcpResult result = AlignScan(map, beams, options.metric, guess, uncertainty);
  ScanFit fit = {.pose = result.pose, .score = result.score};
  if (result.score == 0) return fit;
  IcpUncertainty found;
  switch (options.covariance) {
    case IcpCovariance::kClosedForm:
      found = ClosedFormUncertainty(result);
      break;
    case IcpCovariance::kHessian:
      found = HessianUncertainty(result);
      break;
    case IcpCovariance::kSampled:
      found = SampledUncertainty(map, beams, options.metric, result, uncertainty, seed);
      break;
    case IcpCovariance::kFixed:
      found.information.diagonal() << 1 / Square(options.fixed_sigma_m),
          1 / Square(options.fixed_sigma_m), 1 / Square(options.fixed_sigma_rad);
      break;
  }
  if (!found.information.allFinite() || !found.shared.allFinite()) return {.pose = guess};
  fit.evidence = {found.information, found.information * Minus(result.pose, guess)};
  fit.shared = found.shared;
  return fit;
}

ScanFit IcpFitter::Fit(const Pose2& guess, const Matrix3& uncertainty) const {
  const Matrix3 axes = Rotation(keyframe_.yaw);
  // Seeding from the guess keeps the sampled covariance deterministic, with no state to save.
  ScanFit fit =
      FitScan(map_, beams_, options_, Between(keyframe_, guess),
              axes.transpose() * uncertainty * axes, std::bit_cast<std::uint64_t>(guess.x));
  fit.pose = keyframe_ * fit.pose;
  fit.evidence = fit.evidence.Turned(axes);
  fit.shared = axes * fit.shared * axes.transpose();
  return fit;
}

}  // namespace rumbo
