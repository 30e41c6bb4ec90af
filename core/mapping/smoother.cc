#include "core/mapping/smoother.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/mapping/batch.h"

namespace rumbo::mapping {
namespace {

constexpr int kUpdatesPerReorder = 16;
// A linearisation takes a pass over the whole graph. So it waits until that has grown by a share,
// or by a smaller one if a pose has moved far, in metres or radians.
constexpr double kGrowth = 0.2;
constexpr double kLeastGrowth = 0.02;
constexpr double kLargestStep = 0.15;
constexpr double kHeldSigmaM = 0.03;
constexpr double kHeldSigmaRad = 0.004;

}  // namespace

int Smoother::AddVariable(Kind kind, const Vector3& start) {
  graph_.kinds.push_back(kind);
  graph_.values.push_back(start);
  variables_.push_back({unknowns_});
  unknowns_ += SizeOf(kind);
  root_.Grow(unknowns_);
  return static_cast<int>(variables_.size()) - 1;
}

int Smoother::AddVariable(Kind kind, Factor factor) {
  factor.to = AddVariable(kind, Invert(factor, kind, value(factor.from)));
  Insert(factor, 1);
  return factor.to;
}

void Smoother::Hold() {
  TakeSteps();
  is_held_ = true;
}

void Smoother::Add(const Factor& factor, std::optional<double> distance) {
  if (factor.robust && !distance) distance = Try(factor).distance;
  Insert(factor, std::sqrt(LossOf(factor, Doubt::kAll, distance.value_or(0)).weight));
}

void Smoother::Insert(const Factor& factor, double scale) {
  graph_.factors.push_back(factor);
  if (is_held_) {
    MoveHeldLandmark(factor, scale);
    return;
  }
  std::vector<SquareRoot::Row> rows;
  AppendRows(factor, scale, rows);
  for (SquareRoot::Row& row : rows) root_.Add(std::move(row));
}

void Smoother::MoveHeldLandmark(const Factor& factor, double scale) {
  const Kind kind = graph_.kinds[factor.to];
  if (kind == Kind::kPose) return;
  const Linearized raw = Linearize(factor, kind, value(factor.from), value(factor.to));
  const Matrix3 white = scale * factor.whitening * raw.by_to;
  Matrix3& information = variables_[factor.to].held_information;
  information += white.transpose() * white;
  information(2, 2) = 1;
  graph_.values[factor.to] -=
      information.inverse() * white.transpose() * scale * factor.whitening * raw.error;
}

Vector3 Smoother::StepOf(int variable) const {
  Vector3 step = Vector3::Zero();
  for (int k = 0; has_steps_ && variable > 0 && k < SizeOf(graph_.kinds[variable]); ++k)
    step[k] = root_.Solve(variables_[variable].first_unknown + k);
  return step;
}

void Smoother::TakeSteps() {
  for (int i = 1; i < std::ssize(variables_); ++i) graph_.values[i] += StepOf(i);
  has_steps_ = false;
}

// A factor is linearised at the present values, however far those are from the last linearisation.
void Smoother::AppendRows(const Factor& factor, double scale,
                          std::vector<SquareRoot::Row>& rows) const {
  const Linearized raw =
      Linearize(factor, graph_.kinds[factor.to], value(factor.from), value(factor.to));
  const Vector3 target =
      raw.by_from * StepOf(factor.from) + raw.by_to * StepOf(factor.to) - raw.error;
  for (int i = 0; i < 3; ++i) {
    const Eigen::RowVector3d white = scale * factor.whitening.row(i);
    if (white.isZero(0)) continue;
    SquareRoot::Row& row = rows.emplace_back(SquareRoot::Row{.target = white.dot(target)});
    for (const auto& [number, jacobian] :
         {std::pair(factor.from, &raw.by_from), {factor.to, &raw.by_to}}) {
      for (int k = 0; number > 0 && k < SizeOf(graph_.kinds[number]); ++k)
        row.entries.push_back({variables_[number].first_unknown + k, white.dot(jacobian->col(k))});
    }
  }
}

void Smoother::Relinearize(Doubt doubt) {
  TakeSteps();
  std::vector<SquareRoot::Row> rows;
  for (const Factor& factor : graph_.factors) {
    const Vector3 error =
        Linearize(factor, graph_.kinds[factor.to], value(factor.from), value(factor.to)).error;
    const Loss loss = LossOf(factor, doubt, (factor.whitening * error).squaredNorm());
    AppendRows(factor, std::sqrt(loss.weight), rows);
  }
  root_.Rebuild(rows);
  has_steps_ = !is_held_;
  ++linearizations_;
  linearized_factors_ = graph_.factors.size();
  updates_ = 0;
}

void Smoother::Update() {
  if (is_held_ || graph_.factors.empty()) return;
  const Factor& last = graph_.factors.back();
  const bool has_moved =
      StepOf(last.from).cwiseAbs().cwiseMax(StepOf(last.to).cwiseAbs()).maxCoeff() > kLargestStep;
  const bool is_due = ++updates_ % kUpdatesPerReorder == 0;
  const double growth =
      1 - static_cast<double>(linearized_factors_) / static_cast<double>(graph_.factors.size());
  if ((has_moved && growth > kLeastGrowth) || (is_due && growth > kGrowth)) {
    Relinearize();
  } else if (is_due) {
    root_.Reorder();
  }
}

void Smoother::Optimize(int most_iterations, Doubt doubt) {
  TakeSteps();
  SolveGraph(graph_, most_iterations, doubt);
  ++linearizations_;
  if (!is_held_) Relinearize(doubt);
}

SquareRoot::Joint Smoother::Marginal(int first, int second) const {
  std::array<int, SquareRoot::kJointSize> unknowns;
  unknowns.fill(-1);
  for (const auto& [number, offset] : {std::pair(first, 0), {second, 3}}) {
    for (int k = 0; number > 0 && k < SizeOf(graph_.kinds[number]); ++k)
      unknowns[offset + k] = variables_[number].first_unknown + k;
  }
  return root_.Covariance(unknowns);
}

Smoother::Test Smoother::Try(const Factor& factor) const {
  const Linearized raw =
      Linearize(factor, graph_.kinds[factor.to], value(factor.from), value(factor.to));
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
