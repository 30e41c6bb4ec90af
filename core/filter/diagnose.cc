#include "core/filter/diagnose.h"

#include <algorithm>
#include <array>
#include <string>

#include "absl/strings/str_cat.h"

namespace rumbo {
namespace {

using enum Fault;

// An offset is applied sooner than it is reported: another fault can look like one for a moment.
constexpr double kSigmasOfASureOffset = 7;

struct Words {
  const char* name;
  const char* text;
  const char* figure = nullptr;  // What the value is, and its unit.
  const char* unit = "";
};

// In the order of Fault. No text has a full stop.
constexpr std::array<Words, 15> kWords = {{
    {"off_map",
     "sees almost nothing of the map, while another lidar fits it; going on without until it does"},
    {"late_stamps",
     "its stamps are late, which is being allowed for; add the offset to its time_offset_s",
     "The offset", " s"},
    {"other_clock",
     "its stamps are on another clock than the other sensors', so it is not used; synchronise the "
     "clocks, or add the offset to its time_offset_s",
     "The offset", " s"},
    {"repeated_scans", "its driver repeats sweeps under new stamps; the repeats are skipped"},
    {"self_returns",
     "some returns travel with the robot, and are masked; leave them out with its keep",
     "Their share of the beams", "%"},
    {"degrees", "the gyro seems to report degrees, so it is not used; send radians per second"},
    {"reversed",
     "the gyro turns the wrong way, so it is not used; if the IMU is upside down, set "
     "imu.mount.roll_rad to 3.1416"},
    {"swapped",
     "they turn the wrong way, so they are not used; left and right encoders seem swapped"},
    {"reversed",
     "they run the wrong way, so they are not used; counts must rise as the robot drives forward"},
    {"upside_down",
     "it turns against the wheels and the gyro, so it is not used; the lidar seems upside down, so "
     "change its mount.upside_down"},
    {"disagrees",
     "its motion contradicts the other sensors', so it is not used until it agrees; look for slip "
     "or a stall, and check its unit, size, mount and clock",
     "Their motion over its own", ""},
    {"wheels_or_gyro",
     "they and the gyro contradict each other, with no scans to tell which is right; check the "
     "encoders' order, drive.track_m, and the imu's unit and mount",
     "The gyro's turn over theirs", ""},
    {"swapped_or_upside_down",
     "it and the wheels turn opposite ways, so no pose on the map is claimed; either the lidar is "
     "upside down (mount.upside_down), or the encoders are swapped"},
    {"turned_or_reversed",
     "it and the wheels travel different ways, so no pose on the map is claimed; either add the "
     "angle to the lidar's mount.yaw_rad, or the wheels run backwards",
     "The angle", " rad"},
    {"mount_in_doubt",
     "its scans fit where the robot was thought to be only if it is turned round or over, so the "
     "pose is not confirmed; drive and turn to settle it, or check the given heading and its "
     "mount"},
}};

double Ratio(const Agreement::Pair& pair) { return pair.scale() * std::cos(pair.angle_rad()); }

std::optional<Finding> FindingOf(Agreement::Blame found, const TrackerState& state) {
  const Agreement& agreement = state.agreement;
  const std::size_t lidar = SensorWatch::kFirstLidar + state.compared_lidar;
  constexpr std::size_t kImu = SensorWatch::kImu;
  constexpr std::size_t kWheels = SensorWatch::kWheels;
  switch (found) {
    using Found = Agreement::Blame;
    case Found::kNone:
      break;
    case Found::kGyroInDegrees:
      return Finding{kImu, kGyroInDegrees};
    case Found::kGyroReversed:
      return Finding{kImu, kGyroReversed};
    case Found::kGyroDisagrees:
      return Finding{kImu, kDisagrees, Ratio(agreement.gyro_scans)};
    case Found::kWheelsSwapped:
      return Finding{kWheels, kWheelsSwapped};
    case Found::kWheelsReversed:
      return Finding{kWheels, kWheelsReversed};
    case Found::kWheelsDisagree:
      return Finding{
          kWheels, kDisagrees,
          Ratio(agreement.travel.contradict ? agreement.travel : agreement.wheels_scans)};
    case Found::kLidarUpsideDown:
      return Finding{lidar, kUpsideDown};
    case Found::kLidarOnAnotherClock:
      return Finding{lidar, kOtherClock,
                     agreement.lag.Found().value_or(0) +
                         state.time_offsets.lidars[state.compared_lidar].applied_s};
    case Found::kLidarDisagrees:
      return Finding{lidar, kDisagrees};
    case Found::kWheelsOrGyro:
      return Finding{kWheels, kWheelsOrGyro, Ratio(agreement.wheels_gyro)};
    case Found::kWheelsOrLidarTurn:
      return Finding{lidar, kSwappedOrUpsideDown};
    case Found::kWheelsOrLidarTravel:
      return Finding{lidar, kTurnedOrReversed, -agreement.travel.angle_rad()};
  }
  return std::nullopt;
}

}  // namespace

void ForEachFinding(const TrackerState& state, const SensorWatch& watch,
                    absl::FunctionRef<void(const Finding&)> visit) {
  if (const auto of_gyro = FindingOf(state.agreement.gyro_finding, state)) visit(*of_gyro);
  const std::optional<Finding> by_agreement = FindingOf(state.agreement.finding, state);
  if (by_agreement) visit(*by_agreement);
  if (const ScanProbation& probation = state.agreement.probation;
      probation.runs() && probation.doubts_mount && !state.agreement.doubts_lidar())
    visit({SensorWatch::kFirstLidar + state.compared_lidar, kMountInDoubt});
  for (std::size_t i = 0; i < SensorWatch::kFirstLidar + state.masks.size(); ++i) {
    if (watch.sensors[i].strays == SensorWatch::kStraysOfAnotherClock &&
        !(by_agreement && by_agreement->sensor == i && by_agreement->fault == kOtherClock))
      visit({i, kOtherClock, watch.sensors[i].offset_s});
  }
  for (std::size_t i = 0; i < state.masks.size(); ++i) {
    const std::size_t lidar = SensorWatch::kFirstLidar + i;
    if (state.monitor.lidars[i].is_set_aside) visit({lidar, kOffMap});
    if (const TimeOffsets::Lidar& offset = state.time_offsets.lidars[i];
        offset.applied_s > kSigmasOfASureOffset * std::sqrt(offset.covariance[i]) &&
        !state.agreement.doubts_lidar())
      visit({lidar, kLateStamps, offset.value_s, std::sqrt(offset.covariance[i])});
    if (state.repeats[i].is_frequent()) visit({lidar, kRepeatedScans});
    if (const SelfMask& mask = state.masks[i]; mask.most_steps >= kSelfMask.own_steps) {
      const auto open = static_cast<double>(std::ranges::count(mask.steps, 0));
      visit({lidar, kSelfReturns, 100 * (1 - open / SelfMask::kSectors)});
    }
  }
}

const char* TextOf(const Finding& finding) {
  static const auto texts = [] {
    std::array<std::array<std::string, kWords.size()>, SensorWatch::kFirstLidar + kMaxLidars> all;
    for (std::size_t sensor = 0; sensor < all.size(); ++sensor) {
      for (std::size_t i = 0; i < kWords.size(); ++i)
        all[sensor][i] = absl::StrCat(SensorWatch::NameOf(sensor), ": ", kWords[i].text);
    }
    return all;
  }();
  return texts.at(finding.sensor).at(static_cast<std::size_t>(finding.fault)).c_str();
}

Diagnosis DiagnosisOf(const Finding& finding) {
  const Words& words = kWords.at(static_cast<std::size_t>(finding.fault));
  Diagnosis diagnosis = {SensorWatch::NameOf(finding.sensor), words.name, TextOf(finding)};
  if (words.figure == nullptr || finding.value == 0) return diagnosis;
  const auto text = [](double value) {
    const std::string digits = std::to_string(value);
    return digits.substr(0, digits.size() - 3);
  };
  absl::StrAppend(&diagnosis.detail, ". ", words.figure, " is ", text(finding.value),
                  finding.sigma > 0 ? " +- " + text(finding.sigma) : "", words.unit);
  return diagnosis;
}

}  // namespace rumbo
