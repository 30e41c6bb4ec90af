#pragma once

#include <span>
#include <vector>

#include "core/icp/local_map.h"
#include "core/scan/scan_fit.h"
#include "core/types/localizer_options.h"

namespace rumbo {

// The cost of a pose is the sum over pairs of weight * residual^2 / 2. A pair's residual is the
// distance of the beam's end from the segment's line.
struct Pair {
  const Beam* beam;
  const Segment* segment;
  double weight;
};

struct IcpResult {
  Pose2 pose;  // Of the scan, in the map's frame. It minimises the cost where that is constrained.
  PooledVector<Pair> pairs;
  Matrix3 normal_matrix = Matrix3::Zero();  // The sum of weight * J J'.
  Matrix3 keep = Matrix3::Zero();           // See KeepConstrained.
  double score = 0;
  double misfit = 1;  // The residuals' variance, over what the sensor's noise explains.
};

// Iterative closest point. `uncertainty` is the covariance of `guess`: it sets how far apart a pair
// may start. Directions that the scan does not constrain stay at the guess.
IcpResult AlignScan(const LocalMap& map, std::span<const Beam> beams, IcpMetric metric,
                    const Pose2& guess, const Matrix3& uncertainty);

// Leaves out beams that end close to the one before, which cost time and add little.
PooledVector<Beam> Thinned(std::span<const Beam> beams);

// AlignScan with a covariance. `seed` is for the sampled one. The score is zero if it failed.
ScanFit FitScan(const LocalMap& map, std::span<const Beam> beams, const IcpOptions& options,
                const Pose2& guess, const Matrix3& uncertainty, std::uint64_t seed);

// FitScan in an outer frame, in which the local map lies at `keyframe`.
class IcpFitter final : public ScanFitter {
 public:
  IcpFitter(const LocalMap& map, const Pose2& keyframe, std::span<const Beam> beams,
            const IcpOptions& options)
      : map_(map), keyframe_(keyframe), beams_(beams), options_(options) {}

  ScanFit Fit(const Pose2& guess, const Matrix3& uncertainty) const override;

 private:
  const LocalMap& map_;
  Pose2 keyframe_;
  std::span<const Beam> beams_;
  const IcpOptions& options_;
};

}  // namespace rumbo
