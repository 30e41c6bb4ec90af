#pragma once

#include <array>
#include <functional>
#include <map>

#include "core/filter/filter.h"
#include "core/localizer_state.h"
#include "core/mapping/stable_pole_filter.h"
#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

struct FrontEndParams {
  // The weighted travel between keyframes, for each sensor.
  double scan_spacing_m = 0.4;
  double sighting_spacing_m = 0.1;
  double near_sighting_m = 2.5;  // Beyond this mean range, that spacing grows with the range.
  double fix_spacing_m = 0.5;
  double open_spacing_rad = 0.015;
  Stamp reordering = kSecond;  // Readings are put in time order if they are no later than this.
};

// Reckons one recording's path with the filter and no map, and keeps its keyframes.
class FrontEnd {
 public:
  using OnNotice = std::function<void(const Notice&)>;

  // What another one needs to go on with the same path.
  struct State {
    LocalizerState filter;
    LocalizerState wheels;
    std::vector<Reading> waiting;
    Keyframe last;
  };

  // `robot` has passed `Validate`.
  explicit FrontEnd(const Robot& robot, bool match_scans = true, OnNotice on_notice = nullptr);

  // For calibration: each pose then is where the lidar shows it, with its clock and mount as given.
  // The keyframes are closer too, as only their poses are refined.
  void ShowLidarsOwnPath() {
    filter_.TakeLidarsAsDescribed();
    scan_spacing_m_ /= 2;
  }

  void Add(Reading reading);

  // Call it once. Where the scans and the wheels have disagreed, it is settled who was right.
  Trajectory Finish();

  // For a drive that goes on, in place of `Finish`. The first keyframe of all is the origin.
  std::vector<Keyframe> TakeKeyframes();
  // Runs the readings that wait for later ones.
  void Flush();
  State Save() const;
  // The robot may have gained lidars since.
  void Restore(const State& state);

 private:
  void RunUntil(Stamp time);
  void Run(const Reading& reading);
  void KeepFix(const Reading& reading);
  void KeepScan(const Scan& scan, ScanPoints points, Keyframe& keyframe);
  Keyframe& AddKeyframe(const Estimate& now);

  OnNotice on_notice_;
  Filter filter_;
  Filter wheels_;  // Takes no correction, and so is a second opinion.
  bool has_wheels_ = false;
  double scan_spacing_m_ = FrontEndParams().scan_spacing_m;
  // By their time, and then with the wheels before the scans.
  std::multimap<std::pair<Stamp, bool>, Reading> waiting_;
  Stamp last_added_ = 0;
  std::array<StablePoleFilter, kMaxLidars> pole_filters_;
  // Where each sensor's last keyframe was.
  std::array<std::optional<Pose2>, kMaxLidars> scanned_;
  std::optional<Pose2> sighted_;
  std::array<std::optional<Pose2>, kMaxFixSensors> fixed_;
  Trajectory trajectory_;
  bool is_first_taken_ = false;
};

}  // namespace rumbo::mapping
