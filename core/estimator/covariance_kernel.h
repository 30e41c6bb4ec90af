#pragma once

#include "core/estimator/belief.h"

namespace rumbo {

// Adds left * right' to the first `columns` columns of `out`. All are stored by columns. `left` and
// `out` have a row for each state of the belief, and `left` and `right` have `inner` columns.
void AddProduct(const double* left, const double* right, int right_rows, int inner, int columns,
                double* out);

// The same for matrices. Columns of `out` that would only have zeros added are skipped, as those of
// the states that are not in use are. Returns how many columns were not.
template <typename Left, typename Right, typename Out>
int AddProduct(const Left& left, const Right& right, Out& out) {
  static_assert(int{Left::RowsAtCompileTime} == int{Belief::kSize});
  int columns = right.rows();
  while (columns > 0 && (right.row(columns - 1).array() == 0).all()) --columns;
  AddProduct(left.data(), right.data(), right.rows(), right.cols(), columns, out.data());
  return columns;
}

}  // namespace rumbo
