#include "core/mapping/square_root.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace rumbo::mapping {
namespace {

using Row = SquareRoot::Row;

// Rotates two rows that start in the same column, so that the second no longer has it.
void Rotate(Row& pivot, Row& row) {
  const double length = std::hypot(pivot.entries[0].value, row.entries[0].value);
  const double c = pivot.entries[0].value / length;
  const double s = row.entries[0].value / length;
  Row upper = {{{pivot.entries[0].column, length}}, c * pivot.target + s * row.target};
  Row lower = {{}, c * row.target - s * pivot.target};
  upper.entries.reserve(pivot.entries.size() + row.entries.size());
  lower.entries.reserve(pivot.entries.size() + row.entries.size());
  auto a = pivot.entries.begin() + 1;
  auto b = row.entries.begin() + 1;
  while (a != pivot.entries.end() || b != row.entries.end()) {
    const bool take_a =
        b == row.entries.end() || (a != pivot.entries.end() && a->column <= b->column);
    const bool take_b =
        a == pivot.entries.end() || (b != row.entries.end() && b->column <= a->column);
    const int column = take_a ? a->column : b->column;
    const double above = take_a ? (a++)->value : 0;
    const double below = take_b ? (b++)->value : 0;
    upper.entries.push_back({column, c * above + s * below});
    if (const double rest = c * below - s * above; rest != 0)
      lower.entries.push_back({column, rest});
  }
  pivot = std::move(upper);
  row = std::move(lower);
}

}  // namespace

void SquareRoot::Rebuild(int unknowns, std::span<const Row> rows) {
  std::vector<Eigen::Triplet<double>> terms;
  Eigen::VectorXd gradient = Eigen::VectorXd::Zero(unknowns);
  for (const Row& row : rows) {
    for (const Entry& a : row.entries) {
      gradient[a.column] += a.value * row.target;
      for (const Entry& b : row.entries) {
        if (b.column <= a.column) terms.emplace_back(a.column, b.column, a.value * b.value);
      }
    }
  }
  Eigen::SparseMatrix<double> information(unknowns, unknowns);
  information.setFromTriplets(terms.begin(), terms.end());
  const Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> cholesky(information);
  rows_.clear();
  place_.clear();
  Grow(unknowns);
  if (cholesky.info() != Eigen::Success) {
    // Rotations are slower, but survive a problem that is too badly conditioned to square.
    for (const Row& row : rows) Add(row);
    return;
  }
  const Eigen::SparseMatrix<double> lower = cholesky.matrixL();
  const Eigen::VectorXd targets = cholesky.matrixL().solve(cholesky.permutationP() * gradient);
  for (int i = 0; i < unknowns; ++i) {
    place_[i] = cholesky.permutationP().indices()[i];
    rows_[i].target = targets[i];
    for (Eigen::SparseMatrix<double>::InnerIterator it(lower, i); it; ++it) {
      rows_[i].entries.push_back({static_cast<int>(it.row()), it.value()});
    }
  }
}

void SquareRoot::Grow(int unknowns) {
  const auto old = std::ssize(place_);
  rows_.resize(unknowns);
  place_.resize(unknowns);
  std::iota(place_.begin() + old, place_.end(), static_cast<int>(old));
}

void SquareRoot::Add(Row row) {
  std::erase_if(row.entries, [](const Entry& entry) { return entry.value == 0; });
  for (Entry& entry : row.entries) entry.column = place_[entry.column];
  std::ranges::sort(row.entries, {}, &Entry::column);
  while (!row.entries.empty()) {
    Row& pivot = rows_[row.entries[0].column];
    if (pivot.entries.empty()) {
      pivot = std::move(row);
      return;
    }
    Rotate(pivot, row);
  }
}

Eigen::VectorXd SquareRoot::Solve() const {
  Eigen::VectorXd ordered = Eigen::VectorXd::Zero(std::ssize(rows_));
  for (auto i = std::ssize(rows_); i-- > 0;) {
    const auto& [entries, target] = rows_[i];
    double rest = target;
    for (std::size_t k = 1; k < entries.size(); ++k)
      rest -= entries[k].value * ordered[entries[k].column];
    if (!entries.empty()) ordered[i] = rest / entries[0].value;
  }
  return ordered(place_);
}

SquareRoot::Joint SquareRoot::Covariance(const std::array<int, kJointSize>& unknowns) const {
  // With R' Y = E for the unknowns' unit columns E, the covariance is Y' Y. Y is mostly zero.
  using Column = Eigen::Matrix<double, kJointSize, 1>;
  std::vector<Column> y(rows_.size(), Column::Zero());
  for (int k = 0; k < kJointSize; ++k) {
    if (unknowns[k] >= 0) y[place_[unknowns[k]]][k] = 1;
  }
  Joint covariance = Joint::Zero();
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    const std::vector<Entry>& entries = rows_[i].entries;
    if (y[i].isZero(0) || entries.empty()) continue;
    const Column solved = y[i] / entries[0].value;
    for (std::size_t k = 1; k < entries.size(); ++k)
      y[entries[k].column] -= entries[k].value * solved;
    covariance.noalias() += solved * solved.transpose();
  }
  return covariance;
}

}  // namespace rumbo::mapping
