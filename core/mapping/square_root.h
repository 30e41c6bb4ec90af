#pragma once

#include <Eigen/Core>
#include <array>
#include <span>
#include <vector>

namespace rumbo::mapping {

// A sparse least-squares problem in triangular form, R x = d, that takes new rows by Givens
// rotations (Kaess et al. 2008).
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

  // Starts over from all rows at once, in a new order that keeps R sparse.
  void Rebuild(int unknowns, std::span<const Row> rows);

  // New unknowns come last in the order.
  void Grow(int unknowns);
  void Add(Row row);

  // An unknown that no row determines is zero.
  Eigen::VectorXd Solve() const;

  // The joint marginal covariance of a few unknowns, with zeros for each that is given as -1.
  static constexpr int kJointSize = 6;
  using Joint = Eigen::Matrix<double, kJointSize, kJointSize>;
  Joint Covariance(const std::array<int, kJointSize>& unknowns) const;

 private:
  std::vector<Row> rows_;   // In the new order. Each starts at its diagonal, or is empty.
  std::vector<int> place_;  // Of each unknown in that order.
};

}  // namespace rumbo::mapping
