#pragma once

#include <span>

#include "core/mapping/face_fit.h"
#include "core/mapping/factors.h"

// The solves of a whole graph at once, by Ceres.
namespace rumbo::mapping {

void SolveGraph(Graph& graph, int most_iterations, Doubt doubt);

// Moves the graph and the faces together. `variables` has the pose of each keyframe that `fit` was
// made from.
void SolveWithFaces(Graph& graph, std::span<const int> variables, FaceFit& fit);

}  // namespace rumbo::mapping
