#pragma once

#include <algorithm>
#include <limits>
#include <numbers>
#include <optional>

namespace rumbo {

// Gated nearest-neighbour data association, for localization and mapping alike. An observation goes
// to the likeliest candidate within the gate, unless a second is about as likely.
template <typename Candidate>
class NearestNeighbour {
 public:
  // `gate` is a squared Mahalanobis distance.
  explicit NearestNeighbour(double gate) : gate_(gate) {}

  void Offer(const Candidate& candidate, double distance, double log_likelihood) {
    least_distance_ = std::min(least_distance_, distance);
    if (!(distance <= gate_)) return;
    runner_up_ = std::max(runner_up_, std::min(best_, log_likelihood));
    if (log_likelihood <= best_) return;
    best_ = log_likelihood;
    chosen_ = candidate;
  }

  std::optional<Candidate> Choice() const {
    // It must be ten times as likely as the next.
    if (best_ == -kInfinity || best_ - runner_up_ < std::numbers::ln10) return std::nullopt;
    return chosen_;
  }

  // Of all that were offered, within the gate or not.
  double least_distance() const { return least_distance_; }

 private:
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();

  double gate_;
  Candidate chosen_ = {};
  double best_ = -kInfinity;
  double runner_up_ = -kInfinity;
  double least_distance_ = kInfinity;
};

}  // namespace rumbo
