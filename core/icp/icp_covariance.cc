#include "core/icp/icp_covariance.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>

#include "core/base/random.h"

namespace rumbo {
namespace {

constexpr int kSamples = 50;

// Inverts a matrix that may be singular along unconstrained directions, which callers remove.
Matrix3 SafeInverse(const Matrix3& matrix) {
  const double floor = 1e-9 * matrix.trace();
  return (matrix + floor * Matrix3::Identity()).inverse();
}

Matrix3 Constrained(const IcpResult& result, const Matrix3& information) {
  const Matrix3 kept = result.keep * information * result.keep.transpose();
  return (kept + kept.transpose()) / 2;
}

template <int kSize>
Eigen::Matrix<double, kSize, 1> Draw(const Eigen::Matrix<double, kSize, kSize>& covariance,
                                     Random& random) {
  Eigen::Matrix<double, kSize, 1> unit;
  for (double& value : unit) value = random.Normal(1);
  return covariance.llt().matrixL() * unit;
}

}  // namespace

PairDerivatives DifferentiatePair(const Pair& pair, const Transform2& pose) {
  const Vector2& normal = pair.segment->normal;
  const Vector2 tangent = Perpendicular(normal);
  const Vector2 arm = pose.rotation * pair.beam->end;
  const Vector2 direction = pose.rotation * pair.beam->direction;
  const Vector2 offset = arm + pose.translation - pair.segment->centre;
  const double residual = normal.dot(offset);
  // The pair's gradient is weight * residual * jacobian.
  const Vector3 jacobian(normal.x(), normal.y(), normal.dot(Perpendicular(arm)));
  const Vector3 jacobian_by_angle(tangent.x(), tangent.y(), tangent.dot(Perpendicular(arm)));

  PairDerivatives d;
  d.by_pose = jacobian * jacobian.transpose();
  d.by_pose(2, 2) -= residual * normal.dot(arm);
  d.by_range = normal.dot(direction) * jacobian;
  d.by_range.z() += residual * normal.dot(Perpendicular(direction));
  d.by_segment << -jacobian, tangent.dot(offset) * jacobian + residual * jacobian_by_angle;
  return {pair.weight * d.by_pose, pair.weight * d.by_range, pair.weight * d.by_segment};
}

[[gnu::flatten]] IcpUncertainty ClosedFormUncertainty(const IcpResult& result) {
  // A segment that several pairs use has one column of M, the sum of their terms.
  using Column = Eigen::Matrix<double, 3, 2>;
  const auto [lowest, highest] = std::ranges::minmax(result.pairs, {}, &Pair::segment);
  PooledVector<int> places(highest.segment - lowest.segment + 1, -1);
  PooledVector<std::pair<const Segment*, Column>> columns;
  columns.reserve(result.pairs.size());
  const Transform2 pose(result.pose);
  Matrix3 hessian = Matrix3::Zero();
  Matrix3 from_scan = Matrix3::Zero();
  for (const Pair& pair : result.pairs) {
    const PairDerivatives d = DifferentiatePair(pair, pose);
    hessian += d.by_pose;
    from_scan += d.by_range * d.by_range.transpose() * pair.beam->variance_m2;
    int& place = places[pair.segment - lowest.segment];
    if (place < 0) {
      place = static_cast<int>(columns.size());
      columns.emplace_back(pair.segment, Column::Zero());
    }
    columns[place].second += d.by_segment;
  }
  Matrix3 from_map = Matrix3::Zero();
  for (const auto& [segment, column] : columns)
    from_map += column * segment->covariance * column.transpose();
  // Residuals beyond the stated noise mean that the world is rougher than the model.
  const double scale = std::max(1.0, result.misfit);
  const Matrix3 sensitivity = result.keep.transpose() * SafeInverse(hessian) * result.keep;
  return {Constrained(result, hessian * SafeInverse(scale * (from_scan + from_map)) * hessian),
          scale * sensitivity * from_map * sensitivity.transpose()};
}

IcpUncertainty HessianUncertainty(const IcpResult& result) {
  const Transform2 pose(result.pose);
  double cost = 0;
  for (const Pair& pair : result.pairs) {
    cost += pair.weight *
            Square(pair.segment->normal.dot(pose * pair.beam->end - pair.segment->centre));
  }
  // The floor keeps a scan that is an exact copy of another from claiming to be perfect.
  const double variance = std::max(cost / static_cast<double>(result.pairs.size() - 3), 1e-2);
  return {Constrained(result, result.normal_matrix / variance)};
}

IcpUncertainty SampledUncertainty(const LocalMap& map, std::span<const Beam> beams,
                                  IcpMetric metric, const IcpResult& result,
                                  const Matrix3& uncertainty, std::uint64_t seed) {
  Random random(seed);
  Matrix3 spread = 1e-12 * Matrix3::Identity();
  for (int sample = 0; sample < kSamples; ++sample) {
    PooledVector<Beam> noisy_beams(beams.begin(), beams.end());
    for (Beam& beam : noisy_beams)
      beam.end += beam.direction * random.Normal(std::sqrt(beam.variance_m2));
    PooledVector<Segment> noisy_map(map.segments().begin(), map.segments().end());
    for (Segment& segment : noisy_map) {
      const Vector2 noise =
          Draw<2>(segment.covariance + 1e-15 * Eigen::Matrix2d::Identity(), random);
      segment.centre += segment.normal * noise.x();
      segment.normal = (segment.normal + Perpendicular(segment.normal) * noise.y()).normalized();
    }
    const Pose2 guess = Plus(result.pose, Draw<3>(uncertainty, random));
    const Vector3 error = Minus(
        AlignScan(LocalMap(std::move(noisy_map)), noisy_beams, metric, guess, uncertainty).pose,
        result.pose);
    spread += error * error.transpose() / kSamples;
  }
  return {Constrained(result, spread.inverse())};
}

}  // namespace rumbo
