#pragma once

#include <array>
#include <optional>

#include "core/estimator/multi_start_fit.h"
#include "core/estimator/update.h"
#include "core/icp/local_map.h"
#include "core/types/localizer_options.h"

namespace rumbo {

struct ScanOdometryParams {
  // A match must reach this score, and this share of its lidar's usual one.
  double least_score = 0.15;
  double least_share_of_usual = 0.35;
  // A fit from another start must reach this share, and beat the first by this much for each
  // squared sigma that it lies away, up to a limit.
  double least_share_to_jump = 0.55;
  double margin_per_variance = 0.01;
  double most_margin = 0.2;
  double start_over_s = 0.5;  // The local map is dropped once matches have failed for this time.
  // Below this score the view is changing fast, and keyframes come at this share of their spacing.
  double changing_score = 0.6;
  double changing_spacing = 0.3;
};

// The EKF's correction from scans matched to earlier scans. A match says where the robot is
// relative to the last keyframe, so it is fused against a clone of that keyframe's pose
// (stochastic cloning, Roumeliotis and Burdick 2002).
struct ScanOdometry {
  struct Lidar {
    std::optional<Pose2> keyframe;  // Its last, in the frame of the last one of any lidar.
    double usual_score = 0;

    bool operator==(const Lidar&) const = default;
  };

  struct Scan {
    std::uint32_t lidar;
    double span_s;
    std::span<const Beam> beams;   // All of them, for keyframes.
    std::span<const Beam> unused;  // Those that have not corrected the pose yet.
    bool leads = true;  // If not, a fit from another start needs a margin to overrule the odometry.
    bool corrects = true;  // If not, the match only tells whether the lidar agrees.
  };

  struct Result {
    double score;
    std::optional<Update> update;  // Nothing if the match failed, or was not to correct.
    std::optional<Vector3> shift;  // From the prediction to the match, if there was one.
  };

  // `belief` is at the time of the scan. Nothing if there was no earlier scan to match it to.
  std::optional<Result> Correct(const Scan& scan, const Prediction& prediction,
                                const IcpOptions& options, Belief& belief);

  LocalMap map;
  std::array<Lidar, kMaxLidars> lidars;
  bool clone_has_map_noise = false;
  double failed_s = 0;  // Since the last match.

  bool operator==(const ScanOdometry&) const = default;

 private:
  Result Match(const Scan& scan, const Prediction& prediction, const IcpOptions& options,
               Belief& belief);
  void AddKeyframe(const Scan& scan, IcpMetric metric, Belief& belief);
};

}  // namespace rumbo
