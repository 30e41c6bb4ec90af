#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "core/filter/timeline.h"
#include "core/input/clock_guard.h"
#include "core/input/sensor_watch.h"
#include "core/types/diagnosis.h"
#include "core/types/learned_calibration.h"

namespace rumbo {

// What the sender has already been told. Running the late window again must not undo it.
struct Reported {
  // For each sensor, a bit for each Fault.
  std::array<std::uint32_t, kSources> faults = {};
  std::uint32_t revoked_epochs = 0;
  bool owes_state_notice = false;

  bool operator==(const Reported&) const = default;
};

// The filter as it was before the late window, the readings since, and what guards its input.
struct FilterState {
  TrackerState tracker;
  std::vector<Reading> readings;
  ClockGuard clock;
  SensorWatch sensors;
  Reported reported;

  bool operator==(const FilterState&) const = default;
};

// Checks each reading, and puts it in its place on the timeline. Localizer is its public face, and
// documents the calls that they share.
class Filter {
 public:
  Filter(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
         const std::optional<PoseReset>& start, const LocalizerOptions& options);

  FilterState Save() const;
  void Restore(const FilterState& state);

  // Goes on from exactly this estimate and calibration, which another filter arrived at. What else
  // the state knows is kept as far as it fits them.
  void ResumeFrom(const Estimate& estimate, const LearnedCalibration& learned);
  // Starts an epoch, and makes the next reading return a notice that the saved state was
  // unreadable.
  void NoteStateUnreadable();
  void CarryOn(const Estimate& last);

  std::optional<Notice> Add(const Reading& reading);
  void SetPose(const PoseReset& pose);
  void ChangeMap(const std::shared_ptr<const PreparedMap>& map,
                 const std::optional<PoseReset>& pose);
  void UpdateMap(const std::shared_ptr<const PreparedMap>& map,
                 const std::optional<Pose2>& new_from_old);
  void SearchAgain();
  void NoteHeard(const Reading& reading) { sensors_.Hear(reading, present().time); }
  void SkipEpochs(std::uint32_t count) { reported_.revoked_epochs += count; }
  void AddLidar(const Lidar& lidar);
  void InheritPose(const Pose2& map_from_robot);
  void InheritCalibration(const LearnedCalibration& learned);

  Estimate estimate() const;
  LearnedCalibration calibration() const;
  std::vector<Diagnosis> diagnoses() const;
  const TrackerState& present() const { return timeline_.present(); }
  const SensorWatch& sensors() const { return sensors_; }

  // The points of a scan that is the newest reading. Valid until the next call of any kind.
  const ScanPoints& Deskew(const Reading& scan);

  // With no map: returns the covariance of the pose relative to that at the last call. No later
  // reading may be older than the newest so far.
  Matrix3 TakeStepCovariance();

  // From now on, no lidar's steady errors are learned, and so none is corrected.
  void TakeLidarsAsDescribed();

 private:
  std::optional<Notice> Insert(const Reading& reading, Stamp time);
  std::optional<Notice> OwedNotice();

  Timeline timeline_;
  ClockGuard clock_;
  SensorWatch sensors_;
  Reported reported_;
  std::shared_ptr<const PreparedMap> map_;
  LocalizerOptions options_;
};

}  // namespace rumbo
