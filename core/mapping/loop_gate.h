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

// `from_source` is the source's pose in the frame of the relation's node.
inline bool IsWithinGate(const SubmapGraph::Relation& relation, const Pose2& from_source,
                         const Matrix3& more) {
  const Vector3 error = Minus(relation.pose * from_source, {});
  return error.dot((relation.covariance + more).inverse() * error) <= kLoopClosure.gate;
}

}  // namespace rumbo::mapping
