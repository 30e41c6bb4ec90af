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

// No segment whose centre is further from a beam than this could pair with it.
constexpr double kReachM = 0.5;
constexpr double kReachPerM = 0.05;
constexpr double kReachWidenings = 2.4;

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
  double x = 1e9;
  double y = 1e9;
  const Segment* segment = nullptr;
};

// The sum of weight * v v'. In plain numbers, it stays in registers, which Eigen's 3x3 matrices do
// not.
struct OuterSum {
  void Add(double weight, double x, double y, double z) {
    xx += weight * x * x;
    xy += weight * x * y;
    xz += weight * x * z;
    yy += weight * y * y;
    yz += weight * y * z;
    zz += weight * z * z;
  }
  Matrix3 matrix() const { return ToMatrix(Covariance3{xx, xy, xz, yy, yz, zz}); }

  double xx = 0, xy = 0, xz = 0, yy = 0, yz = 0, zz = 0;
};

// Finds the segment of each beam that has moved since it last looked.
void LookUp(const LocalMap& map, std::span<const Beam> beams, const Transform2& transform,
            double look_again_m, const Widening& widening, std::span<Lookup> lookups) {
  const double cos = transform.rotation(0, 0);
  const double sin = transform.rotation(1, 0);
  for (std::size_t i = 0; i < beams.size(); ++i) {
    const Beam& beam = beams[i];
    const double x = cos * beam.end.x() - sin * beam.end.y() + transform.translation.x();
    const double y = sin * beam.end.x() + cos * beam.end.y() + transform.translation.y();
    if (Square(x - lookups[i].x) + Square(y - lookups[i].y) <= Square(look_again_m)) continue;
    const double reach_m = kReachM + kReachPerM * beam.range_m +
                           kReachWidenings * std::sqrt(widening.At(beam.range_m));
    lookups[i] = {x, y, map.Nearest({x, y}, transform.rotation * beam.direction, reach_m)};
  }
}

// Pairs the beams at `result.pose`, fills in the rest of `result`, and returns the cost's gradient.
template <IcpMetric kMetric>
Vector3 Linearize(const LocalMap& map, std::span<const Beam> beams, const Widening widening,
                  std::span<Lookup> lookups, IcpResult& result) {
  constexpr bool kToPoint = kMetric == IcpMetric::kPointToPoint;
  const Transform2 transform(result.pose);
  LookUp(map, beams, transform, kToPoint ? 0 : kLookAgainM, widening, lookups);
  const double cos = transform.rotation(0, 0);
  const double sin = transform.rotation(1, 0);
  result.pairs.resize(beams.size());
  std::size_t count = 0;
  OuterSum normals;
  OuterSum spurious;
  OuterSum along_surfaces;
  std::array<double, 3> gradient = {};
  double weights = 0;
  double weighted_arms_m2 = 0;
  double agreement = 0;
  double misfit = 0;
  double explained = 1e-9;
  for (std::size_t i = 0; i < beams.size(); ++i) {
    if (lookups[i].segment == nullptr) continue;
    const Beam& beam = beams[i];
    const Segment& segment = *lookups[i].segment;
    const double arm_x = cos * beam.end.x() - sin * beam.end.y();
    const double arm_y = sin * beam.end.x() + cos * beam.end.y();
    const double dx = arm_x + transform.translation.x() - segment.centre.x();
    const double dy = arm_y + transform.translation.y() - segment.centre.y();
    const double nx = segment.normal.x();
    const double ny = segment.normal.y();
    const double residual = nx * dx + ny * dy;
    const double along = nx * dy - ny * dx;
    const double overhang = std::abs(along) - segment.half_length_m;
    const double wider = widening.At(beam.range_m);
    // A negative overhang passes, with no branch of its own to mispredict.
    if (overhang * std::abs(overhang) > Square(kOverhangM + kOverhangPerM * beam.range_m) + wider)
      continue;

    const double facing =
        (nx * cos + ny * sin) * beam.direction.x() + (ny * cos - nx * sin) * beam.direction.y();
    const double angle_variance = segment.covariance(1, 1);
    const double noise = beam.variance_m2 * Square(facing) + segment.covariance(0, 0) +
                         along * (2 * segment.covariance(0, 1) + along * angle_variance);
    const double variance = noise + Square(kRoughnessM) + Square(kRoughnessPerM * beam.range_m);
    const double tolerance = kNoiseTolerance * variance + wider;
    if (tolerance < kLeastAgreement * (tolerance + Square(residual))) continue;
    const double u = tolerance / (tolerance + Square(residual));
    const double weight =
        u * u *
        (kHalfWeightAngleVariance / (variance * (kHalfWeightAngleVariance + angle_variance)));
    result.pairs[count++] = {&beam, &segment, weight};

    // The residual's derivative by the pose is (nx, ny, by_yaw), and that of `along` is (-ny, nx,
    // slide_by_yaw).
    const double by_yaw = ny * arm_x - nx * arm_y;
    const double slide_by_yaw = nx * arm_x + ny * arm_y;
    normals.Add(weight, nx, ny, by_yaw);
    const double pull = weight * residual;
    gradient = {gradient[0] + pull * nx, gradient[1] + pull * ny, gradient[2] + pull * by_yaw};
    if constexpr (kToPoint) {
      along_surfaces.Add(weight, -ny, nx, slide_by_yaw);
      const double drag = weight * along;
      gradient = {gradient[0] - drag * ny, gradient[1] + drag * nx,
                  gradient[2] + drag * slide_by_yaw};
    }
    // The normal of a small thing was not fitted, so it has no noise to mistake for knowledge.
    const double fitted = static_cast<double>(kToPoint || segment.half_length_m > 0);
    spurious.Add(2 * fitted * weight * angle_variance, -ny, nx, slide_by_yaw);
    weights += weight;
    weighted_arms_m2 += weight * (Square(arm_x) + Square(arm_y));
    agreement += u;
    misfit += pull * residual;
    explained += weight * noise;
  }
  result.pairs.resize(count);
  Matrix3 noise_alone = spurious.matrix() + 1e-9 * Matrix3::Identity();
  noise_alone.diagonal() +=
      kDegeneracy.normal_variance_rad2 * Vector3(weights, weights, weighted_arms_m2);
  result.keep = KeepConstrained(normals.matrix(), noise_alone);
  result.normal_matrix = normals.matrix() + along_surfaces.matrix();
  result.score = count < kFewestPairs ? 0 : agreement / static_cast<double>(beams.size());
  result.misfit = misfit / explained;
  return {gradient[0], gradient[1], gradient[2]};
}

}  // namespace

IcpResult AlignScan(const LocalMap& map, std::span<const Beam> beams, IcpMetric metric,
                    const Pose2& guess, const Matrix3& uncertainty) {
  IcpResult result = {.pose = guess};
  PooledVector<Lookup> lookups(beams.size());
  GaussNewtonParams params = kIteration;
  if (metric == IcpMetric::kPointToPoint) params.max_iterations = kPointToPointIterations;
  const auto linearize = metric == IcpMetric::kPointToLine ? Linearize<IcpMetric::kPointToLine>
                                                           : Linearize<IcpMetric::kPointToPoint>;
  const auto solved = SolveGaussNewton(
      guess, uncertainty, params,
      [&](const Pose2& pose, const Widening& widening) -> std::optional<Linearization> {
        result.pose = pose;
        const Vector3 gradient = linearize(map, beams, widening, lookups, result);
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
