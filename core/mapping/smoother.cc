#include "core/mapping/smoother.h"

#include <Eigen/LU>
#include <algorithm>

namespace rumbo::mapping {
namespace {

constexpr int kUpdatesPerReorder = 40;
// The linearisation is redone once any variable has moved this far from it, in metres or radians.
constexpr double kLargestStep = 0.15;
constexpr double kSettledStep = 1e-5;
constexpr double kFullWeightWithin = 9;

// Dynamic covariance scaling (Agarwal et al. 2013). The result multiplies the whitened rows.
double RobustScale(double squared_distance) {
  return std::min(1.0, 2 * kFullWeightWithin / (kFullWeightWithin + squared_distance));
}

}  // namespace

Smoother::Smoother() : variables_({{Kind::kPose, -1, Vector3::Zero(), Vector3::Zero()}}) {}

int Smoother::AddVariable(Kind kind, Factor factor) {
  const Vector3 start = Invert(factor, kind, value(factor.from));
  factor.to = static_cast<int>(variables_.size());
  variables_.push_back({kind, unknowns_, start, start});
  unknowns_ += SizeOf(kind);
  root_.Grow(unknowns_);
  Insert(factor, 1);
  return factor.to;
}

void Smoother::Add(const Factor& factor) {
  Insert(factor, factor.robust ? RobustScale(Try(factor).distance) : 1);
}

void Smoother::Insert(const Factor& factor, double weight) {
  factors_.push_back(factor);
  std::vector<SquareRoot::Row> rows;
  AppendRows(factor, weight, rows);
  for (SquareRoot::Row& row : rows) root_.Add(std::move(row));
}

void Smoother::AppendRows(const Factor& factor, double weight,
                          std::vector<SquareRoot::Row>& rows) const {
  const Variable& from = variables_[factor.from];
  const Variable& to = variables_[factor.to];
  const Linearized raw = Linearize(factor, to.kind, from.linearized_at, to.linearized_at);
  for (int i = 0; i < 3; ++i) {
    const Eigen::RowVector3d white = weight * factor.whitening.row(i);
    if (white.isZero(0)) continue;
    SquareRoot::Row& row = rows.emplace_back(SquareRoot::Row{.target = -white.dot(raw.error)});
    for (const auto& [variable, jacobian] : {std::pair(&from, &raw.by_from), {&to, &raw.by_to}}) {
      for (int k = 0; variable->first_unknown >= 0 && k < SizeOf(variable->kind); ++k) {
        row.entries.push_back({variable->first_unknown + k, white.dot(jacobian->col(k))});
      }
    }
  }
}

void Smoother::Relinearize() {
  for (Variable& variable : variables_) variable.linearized_at = variable.value;
  std::vector<SquareRoot::Row> rows;
  for (const Factor& factor : factors_) {
    const Vector3 error =
        Linearize(factor, variables_[factor.to].kind, value(factor.from), value(factor.to)).error;
    AppendRows(factor, factor.robust ? RobustScale((factor.whitening * error).squaredNorm()) : 1,
               rows);
  }
  root_.Rebuild(unknowns_, rows);
  updates_ = 0;
}

// Returns how far the values are from where they were linearised.
double Smoother::Solve() {
  if (unknowns_ == 0) return 0;
  const Eigen::VectorXd step = root_.Solve();
  for (auto variable = variables_.begin() + 1; variable != variables_.end(); ++variable) {
    const int size = SizeOf(variable->kind);
    variable->value.head(size) =
        variable->linearized_at.head(size) + step.segment(variable->first_unknown, size);
  }
  return step.lpNorm<Eigen::Infinity>();
}

void Smoother::Update() {
  if (Solve() > kLargestStep || ++updates_ >= kUpdatesPerReorder) Optimize(1);
}

void Smoother::Optimize(int most_iterations) {
  for (int i = 0; i < most_iterations && unknowns_ > 0; ++i) {
    Relinearize();
    if (Solve() < kSettledStep) return;
  }
}

void Smoother::Transform(const Pose2& new_from_old) {
  for (Variable& variable : variables_) {
    if (variable.kind == Kind::kLine) continue;
    const int size = SizeOf(variable.kind);
    variable.value.head(size) = AsVector(new_from_old * AsPose(variable.value)).head(size);
  }
}

SquareRoot::Joint Smoother::Marginal(int first, int second) const {
  std::array<int, SquareRoot::kJointSize> unknowns;
  unknowns.fill(-1);
  for (const auto& [number, offset] : {std::pair(first, 0), {second, 3}}) {
    const Variable& variable = variables_[number];
    for (int k = 0; variable.first_unknown >= 0 && k < SizeOf(variable.kind); ++k) {
      unknowns[offset + k] = variable.first_unknown + k;
    }
  }
  return root_.Covariance(unknowns);
}

Smoother::Test Smoother::Try(const Factor& factor) const {
  const Linearized raw =
      Linearize(factor, variables_[factor.to].kind, value(factor.from), value(factor.to));
  Eigen::Matrix<double, 3, 6> jacobian;
  jacobian << raw.by_from, raw.by_to;
  const Matrix3 predicted = jacobian * Marginal(factor.from, factor.to) * jacobian.transpose();
  const Matrix3 covariance =
      factor.whitening * predicted * factor.whitening.transpose() + Matrix3::Identity();
  const Vector3 error = factor.whitening * raw.error;
  const double distance = error.dot(covariance.inverse() * error);
  return {distance, -(distance + std::log(covariance.determinant())) / 2, predicted};
}

}  // namespace rumbo::mapping
