#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/map/map.h"
#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

struct FaceParams {
  // A face takes the returns within this many sigmas of its line plus a slack, and this far beyond
  // its ends. The slack is for the poses' errors.
  double sigmas = 3;
  double slack_m = 0.03;
  double overhang_m = 0.15;
  double longest_half_m = 0.3;
  // What all of one scan's returns on a face are off by, however many they are.
  double shared_sigma_m = 0.003;
  int fewest_returns = 10;
  int fewest_keyframes = 2;
  double worst_misfit = 2;  // Of a face that the map keeps.
};

// A short straight piece of wall, while the poses that saw it are still moving.
struct Face {
  // By a shift along the normal, and a turn.
  void Move(const Vector2& move);

  Vector2 centre;
  Vector2 normal;  // Towards the side that it was seen from.
  double half_length_m = 0;
  double misfit = 1;  // The variance of its returns, over what their noise explains.
};

// One keyframe's returns on one face, as two points that pull on any line as they all would.
struct FaceSighting {
  // The points' whitened distances from a face that has been moved, and their derivatives.
  struct Linearized {
    Vector2 error;
    Eigen::Matrix<double, 2, 3> by_pose;
    Eigen::Matrix2d by_move;
  };
  Linearized Linearize(const Face& seen, const Vector3& pose, const Vector2& move) const;

  int keyframe;
  int face;
  std::array<Vector2, 2> points;  // In the robot's frame.
  double scale;
};

struct FaceFit {
  std::vector<Face> faces;
  std::vector<FaceSighting> sightings;
};

// Covers the surfaces with faces, from the closest view of each.
std::vector<Face> SeedFaces(std::span<const PlacedKeyframe> keyframes);

// Gives each return to its nearest face, and fits each face to its returns. Those with too few go.
FaceFit RefitFaces(std::span<const PlacedKeyframe> keyframes, std::span<const Face> faces);

// Adds those that are straight and lie on the grid's walls, unless the map has a face there.
void AddFaces(std::span<const Face> faces, const Pose2& map_from_faces, Map& map);

}  // namespace rumbo::mapping
