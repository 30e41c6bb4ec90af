#pragma once

#include <Eigen/LU>

#include "core/mapping/factors.h"
#include "core/mapping/loop_closure.h"

// What the search for loops and their verification share.
namespace rumbo::mapping {

inline constexpr LoopClosureParams kLoopClosure;
inline constexpr int kFewestHops = 3;  // Closer in the graph, a match would add nothing.

// No submap is quite rigid.
inline Matrix3 Rigidity() { return Sigmas(0.02, 0.004); }

// Two fits that end within this of each other have found one pose.
inline Region SameAs(const Pose2& pose) { return {pose, 0.3, 0.05}; }

// `from_source` is the source's pose in the frame of the relation's node.
inline double SquaredSigmasFrom(const SubmapGraph::Relation& relation, const Pose2& from_source,
                                const Matrix3& more) {
  return SquaredSigmas(Minus(relation.pose * from_source, {}), relation.covariance + more);
}

inline bool IsWithinGate(const SubmapGraph::Relation& relation, const Pose2& from_source,
                         const Matrix3& more) {
  return SquaredSigmasFrom(relation, from_source, more) <= kLoopClosure.gate;
}

}  // namespace rumbo::mapping
