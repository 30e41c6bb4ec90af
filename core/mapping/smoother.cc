#include "core/mapping/smoother.h"

#include <Eigen/LU>
#include <algorithm>

namespace rumbo::mapping {
namespace {

constexpr int kUpdatesPerReorder = 40;
// The linearisation is redone once any variable has moved this far from it, in metres or radians.
constexpr double kLargestStep = 0.15;
constexpr double kSettledStep = 1e-4;
constexpr double kFullWeightWithin = 9;
constexpr double kSlipsBeyond = 16;
constexpr double kHeldSigmaM = 0.03;
constexpr double kHeldSigmaRad = 0.004;

// Dynamic covariance scaling (Agarwal et al. 2013). The result multiplies the whitened rows.
double RobustScale(double squared_distance) {
  return std::min(1.0, 2 * kFullWeightWithin / (kFullWeightWithin + squared_distance));
}

}  // namespace

Smoother::Smoother() : variables_({{Kind::kPose, -1, Vector3::Zero(), Vector3::Zero()}}) {}

int Smoother::AddVariable(Kind kind, const Vector3& start) {
  variables_.push_back({kind, unknowns_, start, start});
  unknowns_ += SizeOf(kind);
  root_.Grow(unknowns_);
  return static_cast<int>(variables_.size()) - 1;
}

int Smoother::AddVariable(Kind kind, Factor factor) {
  factor.to = AddVariable(kind, Invert(factor, kind, value(factor.from)));
  Insert(factor, 1);
  return factor.to;
}

void Smoother::Add(const Factor& factor) {
  Insert(factor, factor.robust ? RobustScale(Try(factor).distance) : 1);
}

void Smoother::Insert(const Factor& factor, double weight) {
  factors_.push_back(factor);
  if (is_held_) {
    MoveHeldLandmark(factor, weight);
    return;
  }
  std::vector<SquareRoot::Row> rows;
  AppendRows(factor, weight, rows);
  for (SquareRoot::Row& row : rows) root_.Add(std::move(row));
}

void Smoother::MoveHeldLandmark(const Factor& factor, double weight) {
  Variable& to = variables_[factor.to];
  if (to.kind == Kind::kPose) return;
  const Linearized raw = Linearize(factor, to.kind, value(factor.from), to.value);
  const Matrix3 white = weight * factor.whitening * raw.by_to;
  to.held_information += white.transpose() * white;
  to.held_information(2, 2) = 1;
  to.value -=
      to.held_information.inverse() * white.transpose() * weight * factor.whitening * raw.error;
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

void Smoother::Relinearize(Doubt doubt) {
  ++linearizations_;
  for (Variable& variable : variables_) variable.linearized_at = variable.value;
  std::vector<SquareRoot::Row> rows;
  for (const Factor& factor : factors_) {
    const Vector3 error =
        Linearize(factor, variables_[factor.to].kind, value(factor.from), value(factor.to)).error;
    const double distance = (factor.whitening * error).squaredNorm();
    double weight = 1;
    if (factor.robust && doubt == Doubt::kAll) weight = RobustScale(distance);
    // Cauchy's weight, under which one step takes all of a slip.
    if (factor.may_slip && doubt != Doubt::kNone && distance > kSlipsBeyond)
      weight = std::sqrt(kSlipsBeyond / distance);
    AppendRows(factor, weight, rows);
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
  if (is_held_) return;
  if (Solve() > kLargestStep || ++updates_ >= kUpdatesPerReorder) Optimize(1);
}

void Smoother::Optimize(int most_iterations, Doubt doubt) {
  for (int i = 0; i < most_iterations && unknowns_ > 0; ++i) {
    Relinearize(doubt);
    if (Solve() < kSettledStep) return;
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
  SquareRoot::Joint joint = SquareRoot::Joint::Zero();
  if (is_held_) {
    const Variable& to = variables_[factor.to];
    joint.topLeftCorner<3, 3>() = Sigmas(kHeldSigmaM, kHeldSigmaRad);
    joint.bottomRightCorner<3, 3>() = to.held_information.isZero(0)
                                          ? Matrix3(joint.topLeftCorner<3, 3>())
                                          : Matrix3(to.held_information.inverse());
  } else {
    joint = Marginal(factor.from, factor.to);
  }
  const Matrix3 predicted = jacobian * joint * jacobian.transpose();
  const Matrix3 covariance =
      factor.whitening * predicted * factor.whitening.transpose() + Matrix3::Identity();
  const Vector3 error = factor.whitening * raw.error;
  const double distance = error.dot(covariance.inverse() * error);
  return {distance, -(distance + std::log(covariance.determinant())) / 2, predicted};
}

}  // namespace rumbo::mapping
