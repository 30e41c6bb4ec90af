#pragma once

#include <optional>

#include "core/filter/tracker_state.h"

namespace rumbo {

struct ObservationStepParams {
  double standing_m_per_s = 0.01;  // Of weighted travel.
  double epoch_jump_m = 0.25;      // A jump of more weighted travel than this starts an epoch.
  double epoch_shift_m = 0.2;      // So does any correction that moves the position further.
  // How far off a pose may be that a search has just found.
  double found_sigma_m = 0.1;
  double found_sigma_rad = 0.05;
};

// What every scan and every reading of sightings begins and ends with. The belief is already at the
// reading's time.
class ObservationStep {
 public:
  // Widens the prediction by what the odometry has shown beyond its model. `span_s` is the time
  // that the reading stands for.
  ObservationStep(TrackerState& state, double span_s);

  TrackerState& state() const { return state_; }
  double span_s() const { return span_s_; }
  double travelled_m() const { return state_.predictor.travelled_m; }
  bool stands() const;
  bool corrected() const { return first_.has_value(); }
  bool jumped() const { return first_ && !first_->jump.isZero(0); }

  FitPrior::Alternatives Alternatives() const;
  SearchStep ForSearch(std::optional<std::uint32_t> lidar = std::nullopt) const;

  void Note(const std::optional<Update>& update);
  void NoteFound(const std::optional<Pose2>& pose) { found_ = found_ ? found_ : pose; }

  // Learns from the corrections, and changes the mode as the reading demands. A scan names its
  // lidar.
  void Finish(std::optional<std::uint32_t> lidar = std::nullopt);

 private:
  void LearnTimeOffset(std::uint32_t lidar);
  void WatchForSlip(double since_fix_s);

  TrackerState& state_;
  double span_s_;
  Pose2 predicted_;
  double travel_m_;
  bool trusts_wheels_;  // Before this reading.
  // The first correction of this reading. Only that one shows the odometry's error.
  std::optional<Update> first_;
  std::optional<Pose2> found_;
  std::uint32_t epoch_;  // Before this reading.
};

}  // namespace rumbo
