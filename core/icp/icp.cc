#include "core/icp/icp.h"

#include <algorithm>
#include <bit>

#include "core/icp/icp_covariance.h"
#include "core/icp/pair_kernel.h"
#include "core/scan/degeneracy.h"
#include "core/scan/gauss_newton.h"

namespace rumbo {
namespace {

constexpr std::size_t kMostBeams = 720;
constexpr double kBeamSpacingM = 0.035;

// A beam looks up its segment again once its end has moved this far.
constexpr double kLookAgainM = 0.04;

// The guess acts as a prior while the pairs are unsure, and hardly at all after that. A wider first
// tolerance would pair far beams with the wrong surfaces.
constexpr GaussNewtonParams kIteration = {.least_sigma_m = 0.04,
                                          .most_sigma_rad = 0.045,
                                          .narrow_m = 0.05,
                                          .converged_m = 0.002,
                                          .narrow_prior = 30};
constexpr int kPointToPointIterations = 41;

// The beams of a scan with their segments, as the scan moves during a fit.
class Pairing {
 public:
  Pairing(const LocalMap& map, std::span<const Beam> beams, IcpMetric metric)
      : map_(map),
        beams_(beams),
        are_points_(metric == IcpMetric::kPointToPoint),
        blocks_((beams.size() + kDoubleLanes - 1) / kDoubleLanes),
        looked_at_(beams.size(), Vector2::Constant(1e9)),
        queries_(beams.size()) {
    for (std::size_t i = 0; i < beams.size(); ++i) BlockOf(i).SetBeam(i % kDoubleLanes, beams[i]);
  }

  PairSums SumAt(const Transform2& pose, const Widening& widening) {
    const double limit_m2 = are_points_ ? 0 : Square(kLookAgainM);
    std::size_t moved = 0;
    for (std::size_t i = 0; i < beams_.size(); ++i) {
      const Vector2 end = pose * beams_[i].end;
      queries_[moved].point = end;
      queries_[moved].number = i;
      moved += (end - looked_at_[i]).squaredNorm() > limit_m2 ? 1 : 0;
    }
    const auto queries = std::span(queries_).first(moved);
    for (LocalMap::Query& query : queries)
      query.direction = pose.rotation * beams_[query.number].direction;
    map_.FindNearest(queries);
    for (const auto& [end, direction, i, nearest] : queries) {
      looked_at_[i] = end;
      BlockOf(i).SetSegment(i % kDoubleLanes, nearest, are_points_);
    }
    return SumPairs(blocks_, pose, widening);
  }

  // Those that counted in the last sums.
  PooledVector<Pair> Pairs() {
    PooledVector<Pair> pairs(beams_.size());
    std::size_t count = 0;
    for (std::size_t i = 0; i < beams_.size(); ++i) {
      const std::size_t lane = i % kDoubleLanes;
      pairs[count] = {&beams_[i], BlockOf(i).segments[lane], BlockOf(i).weight[lane]};
      count += pairs[count].weight > 0 ? 1 : 0;
    }
    pairs.resize(count);
    return pairs;
  }

 private:
  PairBlock& BlockOf(std::size_t beam) { return blocks_[beam / kDoubleLanes]; }

  const LocalMap& map_;
  std::span<const Beam> beams_;
  bool are_points_;
  PooledVector<PairBlock> blocks_;
  PooledVector<Vector2> looked_at_;  // Where each beam ended when its segment was looked up.
  PooledVector<LocalMap::Query> queries_;
};

// The information that noise in the segments' angles would give along a featureless wall.
Matrix3 SpuriousInformation(const PairSums& sums) {
  Matrix3 spurious = 1e-9 * Matrix3::Identity() + 2 * sums.slide;
  spurious.diagonal() +=
      kDegeneracy.normal_variance_rad2 * Vector3(sums.weight, sums.weight, sums.lever_m2);
  return spurious;
}

// Point to point, a pair also pulls along its surface.
void AddPullAlongSurfaces(std::span<const Pair> pairs, const Transform2& pose, PairSums& sums) {
  for (const auto& [beam, segment, weight] : pairs) {
    const Vector2 tangent = Perpendicular(segment->normal);
    const Vector3 slide(tangent.x(), tangent.y(), segment->normal.dot(pose.rotation * beam->end));
    sums.normal_matrix += weight * slide * slide.transpose();
    sums.gradient += weight * tangent.dot(pose * beam->end - segment->centre) * slide;
  }
}

}  // namespace

IcpResult AlignScan(const LocalMap& map, std::span<const Beam> beams, IcpMetric metric,
                    const Pose2& guess, const Matrix3& uncertainty) {
  IcpResult result;
  Pairing pairing(map, beams, metric);
  const auto linearize = [&](const Pose2& pose,
                             const Widening& widening) -> std::optional<Linearization> {
    const Transform2 transform(pose);
    PairSums sums = pairing.SumAt(transform, widening);
    result = {.pose = pose};
    if (sums.pairs < kFewestReturns) return std::nullopt;
    result.keep = KeepConstrained(sums.normal_matrix, SpuriousInformation(sums));
    if (metric == IcpMetric::kPointToPoint) AddPullAlongSurfaces(pairing.Pairs(), transform, sums);
    result.normal_matrix = sums.normal_matrix;
    result.score = sums.agreement / static_cast<double>(beams.size());
    result.misfit = sums.misfit / (sums.explained + 1e-9);
    return Linearization{{result.keep * result.normal_matrix * result.keep.transpose(),
                          -result.keep * sums.gradient}};
  };
  GaussNewtonParams params = kIteration;
  if (metric == IcpMetric::kPointToPoint) params.max_iterations = kPointToPointIterations;
  if (const auto solved = SolveGaussNewton(guess, uncertainty, params, linearize))
    result.pose = solved->pose;
  result.pairs = pairing.Pairs();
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
