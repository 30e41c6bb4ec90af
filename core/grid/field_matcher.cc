#include "core/grid/field_matcher.h"

#include <algorithm>

#include "core/grid/field_kernel.h"
#include "core/scan/degeneracy.h"

namespace rumbo {
namespace {

// A beam counts half at three sigmas of its noise, once the pose is not in doubt.
constexpr double kNoiseTolerance = 9;
constexpr double kTypicalRangeM2 = 25;
constexpr double kConvergedCells = 0.15;
constexpr int kMaxIterations = 16;

// The sums were taken at `shift`. The evidence is about zero shift.
Belief::Evidence EvidenceOf(const FieldSums& sums, const Vector3& shift, double cell_m) {
  const Matrix3 information =
      ToMatrix({sums[kXX], sums[kXY], sums[kXYaw], sums[kYY], sums[kYYaw], sums[kYawYaw]});
  const Vector3 gradient = information * shift - Vector3(sums[kXR], sums[kYR], sums[kYawR]);
  const Vector3 total(sums[kWeight], sums[kWeight], sums[kLever] / Square(cell_m));
  const Matrix3 keep = KeepConstrained(information, (kNormalVariance * total).asDiagonal());
  return {keep * information, keep * gradient};
}

}  // namespace

ScanFit FieldMatcher::Fit(const Pose2& guess, const Matrix3& uncertainty) const {
  const DistanceField& field = *map().field;
  // The fit runs in the field's frame and units.
  const double cell_m = field.resolution_m();
  const Matrix3 cells_from_map =
      Vector3(1 / cell_m, 1 / cell_m, 1).asDiagonal() * Rotation(-field.map_from_field().yaw);
  const Pose2 start = Between(field.map_from_field(), guess);
  const Matrix3 prior = cells_from_map * uncertainty * cells_from_map.transpose();

  const double noise = Square(kCellSigma) + Square(lidar().range_sigma_m / cell_m);
  const double noise_per_m2 =
      (Square(lidar().range_sigma_fraction) + Square(kBearingSigmaRad)) / Square(cell_m);
  double doubt = kDoubtTolerance * std::max(prior(0, 0), prior(1, 1));
  double doubt_per_m2 = kDoubtTolerance * prior(2, 2) / Square(cell_m);

  FieldQuery query = {};
  query.noise = {static_cast<float>(noise), static_cast<float>(noise_per_m2)};
  query.full_weight_per_m = static_cast<float>(points().spacing_rad / cell_m);
  Vector3 shift = Vector3::Zero();
  Belief::Evidence evidence;
  FieldSums sums;
  for (int left = kMaxIterations - 1; left >= 0; --left) {
    const bool settled =
        left == 0 || doubt + kTypicalRangeM2 * doubt_per_m2 <
                         kNoiseTolerance * (noise + kTypicalRangeM2 * noise_per_m2) / 2;
    if (settled) doubt = doubt_per_m2 = 0;
    query.x = static_cast<float>(start.x / cell_m + shift.x());
    query.y = static_cast<float>(start.y / cell_m + shift.y());
    query.cos = static_cast<float>(std::cos(start.yaw + shift.z()) / cell_m);
    query.sin = static_cast<float>(std::sin(start.yaw + shift.z()) / cell_m);
    query.tolerance = {static_cast<float>(kNoiseTolerance * noise + doubt),
                       static_cast<float>(kNoiseTolerance * noise_per_m2 + doubt_per_m2)};
    sums = (kernels() == Kernels::kSimd ? SumFieldSimd : SumFieldScalar)(field, points(), query);
    if (!(sums[kWeight] > 1e-6F)) return {.pose = guess};

    evidence = EvidenceOf(sums, shift, cell_m);
    const Vector3 step = BestShift(evidence, prior) - shift;
    shift += step;
    const double moved = step.head<2>().squaredNorm();
    const double turned_per_m2 = Square(step.z() / cell_m);
    if (settled && moved + turned_per_m2 * sums[kLever] / sums[kWeight] < Square(kConvergedCells)) {
      break;
    }
    doubt = Anneal(doubt, moved);
    doubt_per_m2 = Anneal(doubt_per_m2, turned_per_m2);
  }
  const Pose2 end = Plus(start, {shift.x() * cell_m, shift.y() * cell_m, shift.z()});
  return {.pose = field.map_from_field() * end,
          .evidence = {cells_from_map.transpose() * evidence.information * cells_from_map,
                       cells_from_map.transpose() * evidence.gradient},
          .score = sums[kAgreement] / static_cast<double>(points().returns),
          .lever_m = std::sqrt(sums[kLever] / sums[kWeight])};
}

}  // namespace rumbo
