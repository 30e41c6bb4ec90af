#include "core/mapping/square_root.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>
#include <utility>

namespace rumbo::mapping {

void SquareRoot::Grow(int unknowns) {
  while (std::ssize(ranks_) < unknowns) ranks_.push_back(next_rank_++);
  rows_.resize(unknowns);
  is_in_use_.resize(unknowns);
  solution_.resize(unknowns);
  solved_at_.resize(unknowns, -1);
  visited_at_.resize(unknowns, -1);
  slots_.resize(unknowns);
}

void SquareRoot::Sort(Row& row) const {
  const auto rank_of = [this](const Entry& entry) { return ranks_[entry.column]; };
  if (!std::ranges::is_sorted(row.entries, {}, rank_of))
    std::ranges::sort(row.entries, {}, rank_of);
}

// Rotates two rows that start in the same column, so that the second no longer has it.
void SquareRoot::Rotate(Row& pivot, Row& row) const {
  const double length = std::hypot(pivot.entries[0].value, row.entries[0].value);
  const double c = pivot.entries[0].value / length;
  const double s = row.entries[0].value / length;
  // Mostly both have the same columns.
  if (std::ranges::equal(pivot.entries, row.entries, {}, &Entry::column, &Entry::column)) {
    const auto turn = [c, s](double& above, double& below) {
      below = c * below - s * std::exchange(above, c * above + s * below);
    };
    turn(pivot.target, row.target);
    for (std::size_t k = 0; k < row.entries.size(); ++k)
      turn(pivot.entries[k].value, row.entries[k].value);
    row.entries.erase(row.entries.begin());
    return;
  }
  Sort(pivot);
  Row upper = {{{pivot.entries[0].column, length}}, c * pivot.target + s * row.target};
  Row lower = {{}, c * row.target - s * pivot.target};
  upper.entries.reserve(pivot.entries.size() + row.entries.size());
  lower.entries.reserve(pivot.entries.size() + row.entries.size());
  auto a = pivot.entries.begin() + 1;
  auto b = row.entries.begin() + 1;
  while (a != pivot.entries.end() || b != row.entries.end()) {
    const std::int64_t rank_a = a == pivot.entries.end() ? next_rank_ : ranks_[a->column];
    const std::int64_t rank_b = b == row.entries.end() ? next_rank_ : ranks_[b->column];
    const int column = rank_a <= rank_b ? a->column : b->column;
    const double above = rank_a <= rank_b ? (a++)->value : 0;
    const double below = rank_b <= rank_a ? (b++)->value : 0;
    upper.entries.push_back({column, c * above + s * below});
    if (const double rest = c * below - s * above; rest != 0)
      lower.entries.push_back({column, rest});
  }
  pivot = std::move(upper);
  row = std::move(lower);
}

void SquareRoot::Add(Row row) {
  ++changes_;
  for (const Entry& entry : row.entries) {
    if (!is_in_use_[entry.column]) in_use_.push_back(entry.column);
    is_in_use_[entry.column] = true;
  }
  std::erase_if(row.entries, [](const Entry& entry) { return entry.value == 0; });
  Sort(row);
  while (!row.entries.empty()) {
    Row& pivot = rows_[row.entries[0].column];
    if (pivot.entries.empty()) {
      pivot = std::move(row);
      return;
    }
    Rotate(pivot, row);
  }
}

// Those given, and all that they depend on, in order.
std::vector<int> SquareRoot::WithAncestors(std::span<const int> unknowns, bool or_solved) const {
  std::vector<int> found;
  ++visits_;
  const auto visit = [&](int number) {
    if (visited_at_[number] == visits_) return;
    visited_at_[number] = visits_;
    if (or_solved || solved_at_[number] != changes_) found.push_back(number);
  };
  for (const int number : unknowns) {
    if (number >= 0) visit(number);
  }
  for (std::size_t next = 0; next < found.size();) {
    for (const Entry& entry : rows_[found[next++]].entries) visit(entry.column);
  }
  std::ranges::sort(found, {}, [this](int number) { return ranks_[number]; });
  return found;
}

void SquareRoot::Reorder() {
  const std::vector<int> top = WithAncestors(in_use_, /*or_solved=*/true);
  std::vector<Row> rows;
  rows.reserve(top.size());
  for (const int number : top) rows.push_back(std::move(rows_[number]));
  Eliminate(top, rows);
}

void SquareRoot::Rebuild(std::span<const Row> rows) {
  std::vector<int> all(rows_.size());
  std::iota(all.begin(), all.end(), 0);
  Eliminate(all, rows);
}

// Puts the unknowns last in the order, and makes their part of R from rows that have no others.
void SquareRoot::Eliminate(const std::vector<int>& unknowns, std::span<const Row> rows) {
  using Sparse = Eigen::SparseMatrix<double>;
  const auto size = static_cast<int>(unknowns.size());
  if (size == 0) return;
  ++changes_;
  for (int i = 0; i < size; ++i) slots_[unknowns[i]] = i;
  std::vector<Eigen::Triplet<double>> terms;
  Eigen::VectorXd targets(std::ssize(rows));
  for (int i = 0; const Row& row : rows) {
    for (const Entry& entry : row.entries) terms.emplace_back(i, slots_[entry.column], entry.value);
    targets[i++] = row.target;
  }
  Sparse matrix(targets.size(), size);
  matrix.setFromTriplets(terms.begin(), terms.end());
  const Sparse information = matrix.transpose() * matrix;

  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  Eigen::AMDOrdering<int>()(information, order);
  std::stable_partition(order.indices().begin(), order.indices().end(),
                        [&](int slot) { return !is_in_use_[unknowns[slot]]; });
  for (const int slot : order.indices()) {
    ranks_[unknowns[slot]] = next_rank_++;
    rows_[unknowns[slot]] = {};
  }
  const auto unknown_at = [&](Eigen::Index place) { return unknowns[order.indices()[place]]; };
  Sparse ordered;
  ordered = information.twistedBy(order.inverse());
  const Eigen::SimplicialLLT<Sparse, Eigen::Lower, Eigen::NaturalOrdering<int>> cholesky(ordered);
  if (cholesky.info() == Eigen::Success) {
    const Sparse lower = cholesky.matrixL();
    targets = cholesky.matrixL().solve(order.inverse() * (matrix.transpose() * targets)).eval();
    for (int i = 0; i < size; ++i) {
      Row& row = rows_[unknown_at(i)];
      row.target = targets[i];
      for (Sparse::InnerIterator it(lower, i); it; ++it)
        row.entries.push_back({unknown_at(it.row()), it.value()});
    }
  } else {
    // Rotations are slower, but survive a problem that is too badly conditioned to square.
    for (const Row& row : rows) Add(row);
  }
  for (const int number : std::exchange(in_use_, {})) is_in_use_[number] = false;
}

double SquareRoot::Solve(int unknown) const {
  if (solved_at_[unknown] == changes_) return solution_[unknown];
  const std::vector<int> open = WithAncestors({&unknown, 1}, /*or_solved=*/false);
  for (const int number : std::views::reverse(open)) {
    const auto& [entries, target] = rows_[number];
    double rest = target;
    for (std::size_t k = 1; k < entries.size(); ++k)
      rest -= entries[k].value * solution_[entries[k].column];
    solution_[number] = entries.empty() ? 0 : rest / entries[0].value;
    solved_at_[number] = changes_;
  }
  return solution_[unknown];
}

SquareRoot::Joint SquareRoot::Covariance(const std::array<int, kJointSize>& unknowns) const {
  // With R' Y = E for the unknowns' unit columns E, the covariance is Y' Y. Y is zero elsewhere.
  using Column = Eigen::Matrix<double, kJointSize, 1>;
  const std::vector<int> path = WithAncestors(unknowns, /*or_solved=*/true);
  for (int i = 0; const int number : path) slots_[number] = i++;
  std::vector<Column> y(path.size(), Column::Zero());
  for (int k = 0; k < kJointSize; ++k) {
    if (unknowns[k] >= 0) y[slots_[unknowns[k]]][k] = 1;
  }
  Joint covariance = Joint::Zero();
  for (std::size_t i = 0; i < path.size(); ++i) {
    const std::vector<Entry>& entries = rows_[path[i]].entries;
    if (entries.empty()) continue;
    const Column solved = y[i] / entries[0].value;
    for (std::size_t k = 1; k < entries.size(); ++k)
      y[slots_[entries[k].column]] -= entries[k].value * solved;
    covariance.noalias() += solved * solved.transpose();
  }
  return covariance;
}

}  // namespace rumbo::mapping
