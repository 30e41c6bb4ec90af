#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/localizer_state.h"
#include "core/types/diagnosis.h"
#include "core/types/estimate.h"
#include "core/types/learned_calibration.h"
#include "core/types/localizer_options.h"
#include "core/types/notice.h"
#include "core/types/readings.h"
#include "core/types/robot.h"

namespace rumbo {

struct PreparedMap;
class Filter;

// One robot's filter: readings in, estimates out. Deterministic, and not thread-safe.
class Localizer {
 public:
  // `robot` and `options` have passed `Validate`, and `start` has passed `FindDefect`. `map` may be
  // null.
  Localizer(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
            const std::optional<PoseReset>& start, const LocalizerOptions& options = {});

  // Goes on exactly as the localizer that saved `state` would, given the same other arguments.
  static Localizer Restore(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                           const LocalizerState& state, const LocalizerOptions& options = {});

  Localizer(Localizer&& other) noexcept;
  Localizer& operator=(Localizer&& other) noexcept;
  ~Localizer();

  // Takes any reading at all. A notice says that it was dropped, or what else its sender should
  // know.
  std::optional<Notice> Add(const Reading& reading);

  // Puts the robot at a pose as of the newest reading. `pose` has passed `FindDefect`.
  void SetPose(const PoseReset& pose);

  // Each of these acts as of the newest reading, and keeps the odom pose and all that was learned
  // of the robot. A later Restore needs the map and the robot as they are then.
  //
  // With no `pose`, the whole of the new map is searched. With no map, the old pose goes on.
  void ChangeMap(const std::shared_ptr<const PreparedMap>& map,
                 const std::optional<PoseReset>& pose);
  // Moves to another version of the map. In the same frame, which is exactly the identity, nothing
  // jumps. In another the pose is carried over, and in one that is not known it is searched for.
  void UpdateMap(const std::shared_ptr<const PreparedMap>& map,
                 const std::optional<Pose2>& new_from_old);
  // Gives up the pose, and searches the whole map. With no map it only starts an epoch.
  void SearchAgain();
  // For a reading that is kept from the filter, so that its sensor is not taken to be silent.
  void NoteHeard(const Reading& reading);
  // For a caller that moves the estimates itself. The new one is also above `least`.
  void StartEpoch(std::uint32_t least = 0);
  // The robot with this lidar as its last has passed `Validate`.
  void AddLidar(const Lidar& lidar);

  // Before the first reading, these take over what an earlier run of the robot knew. The pose is
  // only where a search looks first, as the robot may have been moved since; with a start, it is
  // not used.
  void InheritPose(const Pose2& map_from_robot);
  void InheritCalibration(const LearnedCalibration& learned);
  // For a run whose filter was lost: the odom pose goes on from its last estimate, in the next
  // epoch.
  void CarryOn(const Estimate& last);
  // What a later run may inherit: nothing while the robot is lost, or was never found.
  std::optional<Pose2> known_pose() const;

  // As of the newest reading. Its stamp is zero until there is one.
  Estimate estimate() const;

  // Whether it is searching the map, for a pose or for a better one. A scan may then take
  // milliseconds, not microseconds.
  bool searching() const;

  // Whether it has a pose, or else has just been through the whole map.
  bool has_looked_everywhere() const;

  // While it may be anywhere: the places that fit so far, the likeliest first.
  std::vector<PossiblePlace> possible_places() const;

  LearnedCalibration calibration() const;
  SightingCounts sighting_counts() const;
  std::vector<std::string> silent_sensors() const;
  // Each draws a notice when it first shows. Its detail begins with that notice's.
  std::vector<Diagnosis> diagnoses() const;

  LocalizerState Save() const;

 private:
  std::unique_ptr<Filter> filter_;
};

}  // namespace rumbo
