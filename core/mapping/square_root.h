#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace rumbo::mapping {

// A sparse least-squares problem in triangular form, R x = d, that takes new rows by Givens
// rotations (Kaess et al. 2008). An unknown depends only on those after it in the order, and the
// ones in use are kept last. So no call but `Rebuild` looks at the rest (Kaess et al. 2012).
class SquareRoot {
 public:
  struct Entry {
    int column;
    double value;
  };
  struct Row {
    std::vector<Entry> entries;
    double target = 0;
  };

  // New unknowns come last in the order.
  void Grow(int unknowns);
  void Add(Row row);

  // Each finds a new order that keeps R sparse: for the rows that `Add` has changed, or for the
  // whole problem, which starts over from these rows.
  void Reorder();
  void Rebuild(std::span<const Row> rows);

  // An unknown that no row determines is zero.
  double Solve(int unknown) const;

  // The joint marginal covariance of a few unknowns, with zeros for each that is given as -1.
  static constexpr int kJointSize = 6;
  using Joint = Eigen::Matrix<double, kJointSize, kJointSize>;
  Joint Covariance(const std::array<int, kJointSize>& unknowns) const;

 private:
  void Sort(Row& row) const;
  void Rotate(Row& pivot, Row& row) const;
  void Eliminate(const std::vector<int>& unknowns, std::span<const Row> rows);
  std::vector<int> WithAncestors(std::span<const int> unknowns, bool or_solved) const;

  // These have an entry for each unknown.
  std::vector<Row> rows_;            // Each starts at its diagonal, or is empty.
  std::vector<std::int64_t> ranks_;  // In the order.
  std::vector<bool> is_in_use_;
  // And these are kept between calls only to save time.
  mutable std::vector<double> solution_;
  mutable std::vector<std::int64_t> solved_at_;
  mutable std::vector<std::int64_t> visited_at_;
  mutable std::vector<int> slots_;

  std::vector<int> in_use_;  // Those in the rows that were added since the last new order.
  std::int64_t next_rank_ = 0;
  std::int64_t changes_ = 0;
  mutable std::int64_t visits_ = 0;
};

}  // namespace rumbo::mapping
