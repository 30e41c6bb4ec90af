#include "core/diagnosis/diagnose.h"

#include <algorithm>
#include <array>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/monitor/odds.h"

namespace rumbo {
namespace {

using enum Fault;

struct Words {
  const char* name;
  const char* text;
  const char* figure = nullptr;  // What the value is, and its unit.
  const char* unit = "";
};

// In the order of Fault. No text has a full stop.
constexpr std::array<Words, 22> kWords = {{
    {"off_map",
     "sees almost nothing of the map, while another lidar fits it; going on without until it does"},
    {"late_stamps",
     "its stamps are late, which is being allowed for; add the offset to its time_offset_s",
     "The offset", " s"},
    {"other_clock",
     "its stamps are on another clock than the other sensors'; synchronise the clocks, or add the "
     "offset to its time_offset_s",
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
     "it turns against the other sensors; the lidar seems upside down, so change its "
     "mount.upside_down"},
    {"disagrees",
     "its motion contradicts the other sensors', so it is not used until it agrees; look for slip "
     "or a stall, and check its unit, size, mount and stamps",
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
    {"askew",
     "it is turned from its mount, which is being allowed for; add the angle to its mount.yaw_rad",
     "The angle", " rad"},
    {"lever_arm",
     "its antenna is not where it is described, which is being allowed for; add the offset to its "
     "mount.x_m and mount.y_m",
     "The offset", " m"},
    {"clockwise_heading",
     "its headings run clockwise, which is being allowed for; send them counter-clockwise, from "
     "east or the map's x axis"},
    {"bias_stepped",
     "the gyro's bias has changed, which is being allowed for; keep the IMU from heat and shock, "
     "and calibrate it once it is warm",
     "The change", " rad/s"},
    {"repeated_fixes",
     "its receiver repeats one position under new stamps; the repeats are skipped"},
    {"disagrees",
     "its positions contradict the other sensors, so they are not used until they agree; look for "
     "reflections or a failed beacon, and check the receiver's frame and sigmas"},
    {"turned_or_reversed",
     "it points another way than its mount says, which is being allowed for; add the angle to the "
     "lidar's mount.yaw_rad",
     "The angle", " rad"},
}};

using OnFinding = absl::FunctionRef<void(const Finding&)>;
using enum MotionTest::Party;

// A ratio within this factor of one that a known mistake gives is put down to that mistake.
bool IsAbout(double ratio, double expected) {
  constexpr double kWithin = 1.6;
  return ratio / expected > 1 / kWithin && ratio / expected < kWithin;
}

Source FirstLidarOf(const Monitor& monitor) {
  const auto lidar = std::ranges::find_if(monitor.testimonies, [](const Testimony& testimony) {
    return IsLidar(testimony.source) && !testimony.is_unfit;
  });
  return lidar == monitor.testimonies.end() ? kLandmarksSource : lidar->source;
}

void NameMotion(const Monitor& monitor, OnFinding visit) {
  const MotionTest& test = monitor.motion;
  if (test.IsOdd(kGyro)) {
    // The world has followed the gyro for a moment.
    const MotionTest::Party other = test.last.wheels && !test.IsOdd(kWheels) ? kWheels : kWorld;
    const double ratio = test.TurnRatio(kGyro, other);
    // A gyro in degrees has its bias multiplied too, so only the sizes of the turns are compared.
    const bool in_degrees =
        IsAbout(std::sqrt(test.turns(kGyro, kGyro) / test.turns(other, other)), 180 / kPi);
    visit(in_degrees           ? Finding{kImuSource, kGyroInDegrees}
          : IsAbout(ratio, -1) ? Finding{kImuSource, kGyroReversed}
                               : Finding{kImuSource, kDisagrees, ratio});
  }
  if (test.undecided.is_open())
    visit({kWheelsSource, kWheelsOrGyro, test.TurnRatio(kWheels, kGyro)});
  if (test.may_be_mirrored() && !test.IsOdd(kWorld))
    visit({FirstLidarOf(monitor), kSwappedOrUpsideDown});
  if (!test.IsOdd(kWheels) || test.may_be_mirrored()) return;
  const double turn = test.TurnRatio(kWheels, kWorld);
  const double travel = test.TravelRatio();
  if (test.separation[1] == kPi) {
    visit({FirstLidarOf(monitor), kTurnedOrReversed, kPi});
  } else if (IsAbout(travel, -1)) {
    visit({kWheelsSource, kWheelsReversed});
  } else if (IsAbout(turn, -1)) {
    visit({kWheelsSource, kWheelsSwapped});
  } else {
    visit({kWheelsSource, kDisagrees, test.debts[kWheels].travel_m > 0 ? travel : turn});
  }
}

void NameSteadyErrors(const SteadyErrors& steady, OnFinding visit) {
  using enum SteadyErrors::Kind;
  const TrackingLimit limit;
  bool has_named_lever = false;
  for (std::size_t i = 0; const SteadyErrors::Error& error : steady.errors) {
    const Source source = error.source;
    const double sigma = std::sqrt(error.covariance[i++]);
    if (error.kind == kDelay) has_named_lever = false;
    if (error.is_mirrored) visit({source, IsLidar(source) ? kUpsideDown : kHeadingConvention});
    if (!error.is_sure) continue;
    if (error.kind == kDelay) {
      // The pose has taken up part of a delay that is still being learned, so it reads low.
      constexpr double kHalfTested = 10;
      const double shortfall = error.value / (1 + error.tested / kHalfTested);
      visit({source, error.value > 2 * kMomentS ? kOtherClock : kLateStamps, error.value,
             std::max(sigma, shortfall)});
    } else if (error.kind == kYaw) {
      const bool is_turned = IsLidar(source) && std::abs(error.value) > limit.bound_rad;
      if (IsLidar(source) || !error.is_mirrored)
        visit({source, is_turned ? kTurned : kAskew, error.value, sigma});
    } else if (!std::exchange(has_named_lever, true)) {
      visit({source, kLeverArm, steady.Learned(source, kLeverX).value, 0,
             steady.Learned(source, kLeverY).value});
    }
  }
}

void NameWitnesses(const Monitor& monitor, OnFinding visit) {
  for (const Testimony& testimony : monitor.testimonies) {
    const Source source = testimony.source;
    if (testimony.is_unfit && IsLidar(source)) visit({source, kOffMap});
    if (testimony.is_unfit && IsFixSensor(source)) visit({source, kFixesDisagree});
    if (testimony.is_odd)
      visit({source,
             IsAbout(monitor.motion.TurnRatio(kGyro, kWorld), -1) ? kUpsideDown : kDisagrees});
  }
  const auto remounted = std::ranges::find_if(monitor.places.all, [&monitor](const Place& place) {
    return place.remount && IsLidar(place.remount->source) && place.maturity > 0.5 &&
           place.weight() > -kOdds.decisive && monitor.separation[1] > TrackingLimit().bound_rad;
  });
  if (remounted != monitor.places.all.end()) visit({remounted->remount->source, kMountInDoubt});
}

}  // namespace

void ForEachFinding(const Symptoms& symptoms, OnFinding visit) {
  const auto& [estimator, monitor, traits, watch] = symptoms;
  NameMotion(monitor, visit);
  NameWitnesses(monitor, visit);
  NameSteadyErrors(estimator.steady, visit);
  if (const double change = traits.gyro_bias.value_or(0) - traits.first_gyro_bias;
      std::abs(change) > 2 * kMotionTest.bias_step_rad_per_s && !monitor.motion.IsOdd(kGyro))
    visit({kImuSource, kBiasStepped, change});
  for (Source source = 0; source < kFirstLidarSource + traits.masks.size(); ++source) {
    if (watch.sensors[source].strays == SensorWatch::kStraysOfAnotherClock)
      visit({source, kOtherClock, watch.sensors[source].offset_s});
    if (!IsLidar(source)) continue;
    if (traits.repeats[source - kFirstLidarSource].is_frequent()) visit({source, kRepeatedScans});
    if (const SelfMask& mask = traits.masks[source - kFirstLidarSource];
        mask.most_steps >= kSelfMask.own_steps) {
      const auto open = static_cast<double>(std::ranges::count(mask.steps, 0));
      visit({source, kSelfReturns, 100 * (1 - open / SelfMask::kSectors)});
    }
  }
  for (Source source = kFirstFixSource; const SensorTraits::OfFixes& sensor : traits.fixes) {
    if (sensor.repeats.is_frequent()) visit({source, kRepeatedFixes});
    ++source;
  }
}

const char* TextOf(const Finding& finding) {
  static const auto texts = [] {
    std::array<std::array<std::string, kWords.size()>, kSources> all;
    for (std::size_t sensor = 0; sensor < all.size(); ++sensor) {
      for (std::size_t i = 0; i < kWords.size(); ++i)
        all[sensor][i] = absl::StrCat(NameOfSource(sensor), ": ", kWords[i].text);
    }
    return all;
  }();
  return texts.at(finding.sensor).at(static_cast<std::size_t>(finding.fault)).c_str();
}

Diagnosis DiagnosisOf(const Finding& finding) {
  const Words& words = kWords.at(static_cast<std::size_t>(finding.fault));
  Diagnosis diagnosis = {NameOfSource(finding.sensor), words.name, TextOf(finding)};
  if (words.figure == nullptr || finding.value == 0) return diagnosis;
  const auto text = [](double value) {
    const std::string digits = std::to_string(value);
    return digits.substr(0, digits.size() - 3);
  };
  absl::StrAppend(&diagnosis.detail, ". ", words.figure, " is ", text(finding.value),
                  finding.second ? ", " + text(*finding.second) : "",
                  finding.sigma > 0 ? " +- " + text(finding.sigma) : "", words.unit);
  return diagnosis;
}

}  // namespace rumbo
