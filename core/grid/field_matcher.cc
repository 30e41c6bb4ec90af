#include "core/grid/field_matcher.h"

#include "core/grid/field_kernel.h"
#include "core/scan/degeneracy.h"
#include "core/scan/gauss_newton.h"

namespace rumbo {
namespace {

constexpr double kToleranceVariances = Square(kLikelySigmas);  // At which a beam counts half.
constexpr double kConvergedCells = 0.15;

// The kernel works in cells, and this in metres.
Linearization LinearizationOf(const FieldSums& sums, double cell_m) {
  const Vector3 per_m(1 / cell_m, 1 / cell_m, 1);
  const Matrix3 information =
      ToMatrix({sums[kXX], sums[kXY], sums[kXYaw], sums[kYY], sums[kYYaw], sums[kYawYaw]})
          .cwiseProduct(per_m * per_m.transpose());
  const Vector3 gradient = -Vector3(sums[kXR], sums[kYR], sums[kYawR]).cwiseProduct(per_m);
  const Vector3 spurious = Vector3(sums[kWeight], sums[kWeight], sums[kLever]) *
                           (kDegeneracy.normal_variance_rad2 / Square(cell_m));
  const Matrix3 keep = KeepConstrained(information, spurious.asDiagonal());
  return {{keep * information, keep * gradient}, std::sqrt(sums[kLever] / sums[kWeight])};
}

}  // namespace

ScanFit FieldMatcher::Fit(const Pose2& guess, const Matrix3& uncertainty) const {
  const DistanceField& field = scan().field;
  const Lidar& lidar = scan().lidar;
  const double cell_m = field.resolution_m();
  // A variance that grows with the range, as a widening does.
  const Widening noise = {Square(kGridNoise.cell_sigma * cell_m + DepthSigma(scan().depth_m)) +
                              Square(lidar.range_sigma_m),
                          Square(lidar.range_sigma_fraction) + Square(kBeamBearingSigmaRad)};
  const auto in_cells = [per_m2 = 1 / Square(cell_m)](double constant_m2, double rad2) {
    return FieldQuery::Spread{static_cast<float>(constant_m2 * per_m2),
                              static_cast<float>(rad2 * per_m2)};
  };
  FieldQuery query = {.noise = in_cells(noise.position_m2, noise.yaw_rad2),
                      .full_weight_per_m = static_cast<float>(scan().points.spacing_rad / cell_m),
                      .depth = static_cast<float>(scan().depth_m / cell_m)};
  FieldSums sums;
  const auto linearize = [&](const Pose2& pose,
                             const Widening& widening) -> std::optional<Linearization> {
    query.x = static_cast<float>(pose.x / cell_m);
    query.y = static_cast<float>(pose.y / cell_m);
    const auto [sin, cos] = SinCosOf(pose.yaw);
    query.cos = static_cast<float>(cos / cell_m);
    query.sin = static_cast<float>(sin / cell_m);
    query.tolerance = in_cells(kToleranceVariances * noise.position_m2 + widening.position_m2,
                               kToleranceVariances * noise.yaw_rad2 + widening.yaw_rad2);
    sums = (scan().kernels == Kernels::kSimd ? SumFieldSimd : SumFieldScalar)(field, scan().points,
                                                                              query);
    if (!(sums[kWeight] > 1e-6F)) return std::nullopt;
    return LinearizationOf(sums, cell_m);
  };

  // The fit runs in the field's frame.
  const Matrix3 axes = Rotation(field.map_from_field().yaw);
  const auto solved = SolveGaussNewton(
      Between(field.map_from_field(), guess), axes.transpose() * uncertainty * axes,
      {.narrow_m = std::sqrt(kToleranceVariances * noise.At(kTypicalRangeM) / 2),
       .converged_m = kConvergedCells * cell_m},
      linearize);
  if (!solved) return {.pose = guess};
  return {.pose = field.map_from_field() * solved->pose,
          .evidence = solved->evidence.Turned(axes),
          .score = sums[kAgreement] /
                   CountedOf(static_cast<double>(scan().points.returns), sums[kDistrust]),
          .lever_m = std::sqrt(sums[kLever] / sums[kWeight]),
          .residual_m2 = Square(cell_m) * sums[kRR] / sums[kWeight]};
}

}  // namespace rumbo
