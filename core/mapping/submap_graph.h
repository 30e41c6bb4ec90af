#pragma once

#include <limits>
#include <vector>

#include "core/geometry/matrices.h"

namespace rumbo::mapping {

// Submaps, joined by measurements of their relative poses. Nothing is optimised: two submaps are
// related through the least uncertain path between them (Dijkstra projection, Olson 2009). That
// overstates the uncertainty a little, and lets an edge be taken back at no cost.
class SubmapGraph {
 public:
  // A heading's error counts as that of a point this far away.
  static constexpr double kLeverM = 8;

  struct Edge {
    int from;
    int to;
    Pose2 pose;                             // Of `to`, in the frame of `from`.
    Matrix3 covariance;                     // Of that pose.
    Matrix3 information = Matrix3::Zero();  // Of the match alone. Zero for a step of a trajectory.
    int loop = -1;                          // The loop that it closes, if it was searched for.
  };

  // How a node stands to the source.
  struct Relation {
    double sigma_m() const { return std::sqrt(VarianceOf(covariance)); }

    int node;
    Pose2 pose;          // Of the node, in the source's frame.
    Matrix3 covariance;  // Of the source's pose relative to the node, in the source's axes.
    int hops = 0;
    int latest_loop = -1;  // On the path.
  };

  explicit SubmapGraph(std::size_t nodes) : edges_of_(nodes) {}

  void Add(const Edge& edge);
  // Gives an edge the measurement of `better`, which joins the same nodes.
  void Remeasure(std::size_t index, const Edge& better);
  // Keeps only the given number of edges, which are the oldest.
  void Truncate(std::size_t count);
  const std::vector<Edge>& edges() const { return edges_; }

  // The nodes that are related within that sigma, in the order of their numbers. No path takes
  // the edge `without`.
  std::vector<Relation> Relate(int source,
                               double most_sigma_m = std::numeric_limits<double>::infinity(),
                               const Edge* without = nullptr) const;

 private:
  static double VarianceOf(const Matrix3& covariance) {
    return covariance(0, 0) + covariance(1, 1) + Square(kLeverM) * covariance(2, 2);
  }

  std::vector<Edge> edges_;
  std::vector<std::vector<std::size_t>> edges_of_;
};

}  // namespace rumbo::mapping
