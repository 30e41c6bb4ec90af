#pragma once

#include "absl/functional/function_ref.h"
#include "core/mapping/submap.h"

namespace rumbo::mapping {

// Fits from a start that has this covariance.
using MatchFrom = absl::FunctionRef<Match(const Pose2&, const Matrix3&)>;

// ICP ends at the nearest pose that fits, and along a row of posts there is one for each post. This
// fits again from beside `first`, and returns the likeliest of all, given the guess and its
// covariance. Its information covers the others, each by its likelihood (as in Olson 2009,
// "Real-time correlative scan matching").
Match LikeliestMode(const Match& first, const Pose2& guess, const Matrix3& covariance,
                    MatchFrom match_from);

}  // namespace rumbo::mapping
