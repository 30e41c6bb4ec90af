#pragma once

#include "core/estimator/predictor.h"
#include "core/monitor/places.h"
#include "core/monitor/testimony.h"

// What puts places into the bank, and the prior that each pays. Nothing here decides.
namespace rumbo {

// One reading, and how it fits the present pose.
struct Hearing {
  const Witness& witness;
  const Witness::Nature& nature;
  const Prediction& prediction;
  const Predictor& predictor;
  const Testimony& testimony;
  Reckoning now;
  // Since its source's last reading.
  double span_s;
  double travel_m;
  double gap_s;
  bool has_pose;
  bool is_vouched;  // Whether another source holds the pose.
  bool is_steady;   // Whether the odometry has shown no fault lately.

  ScanFit fit;
  std::optional<Pose2> far_fit;  // Where it puts the robot instead, if that is outside the gate.
  Places::Standard standard;
};

// Whether a pose is no more than so many sigmas from the prediction.
bool IsWithinGate(const Pose2& pose, const Prediction& prediction, double sigmas);

// Adds a pose, for which the reading counts as so many views. If a lidar would show the same after
// a knock, that is added too.
Place Propose(const Hearing& hearing, const Proposal& proposal, double views, Places& places);
// Adds the poses near the prediction that a scan or landmarks fit, and returns one that fits
// cleanly.
std::optional<Pose2> ProposeNearby(const Hearing& hearing, Places& places);
// Adds that the source's stamps have become late, or are on time again.
void ProposeDelay(const Hearing& hearing, Places& places);
// Adds that a delay which is allowed for has ended unnoticed.
void ProposeOnTime(const Hearing& hearing, Places& places);
// Adds that the lidar is upside down.
void ProposeMirrored(const Hearing& hearing, Places& places);

}  // namespace rumbo
