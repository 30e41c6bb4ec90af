#include "tests/support/mangle.h"

#include <array>
#include <limits>

#include "core/base/random.h"

namespace rumbo::test {
namespace {

class Mangler {
 public:
  explicit Mangler(std::uint64_t seed)
      : random_(seed), rate_(std::pow(10, random_.Uniform(-2.5, 0))) {}

  bool Strikes(double factor = 1) { return random_.Uniform() < rate_ * factor; }
  std::size_t Below(std::size_t count) { return random_.Bits() % count; }

  double Absurd(double value) {
    using Limits = std::numeric_limits<double>;
    constexpr std::array kOdd = {0.0,
                                 -1.0,
                                 1e256,
                                 -1e256,
                                 Limits::quiet_NaN(),
                                 Limits::infinity(),
                                 Limits::max(),
                                 Limits::denorm_min(),
                                 99.9,
                                 -99.9,
                                 999.0,
                                 65535.0,
                                 9.9e7,
                                 1e-300};
    const double factor = std::pow(10, random_.Uniform(-6, 6)) * (Below(2) == 0 ? 1 : -1);
    const std::array choices = {kOdd[Below(kOdd.size())], value * factor, value + factor,
                                random_.Normal(3)};
    return choices[Below(choices.size())];
  }

  void Spoil(std::initializer_list<double*> values) {
    for (double* value : values) {
      if (Below(3) == 0) *value = Absurd(*value);
    }
  }

  void Spoil(Covariance3& c) {
    if (Below(2) == 0) c = Covariance3::FromSigmas(std::abs(Absurd(0.1)), std::abs(Absurd(0.1)));
    if (Below(4) == 0) Spoil({&c.xx, &c.xy, &c.xyaw, &c.yy, &c.yyaw, &c.yawyaw});
  }

  void operator()(std::monostate /*nothing*/) {}
  void operator()(ImuSample& imu) {
    Spoil({&imu.gyro_x_rad_per_s, &imu.gyro_z_rad_per_s, &imu.gyro_variance});
  }
  void operator()(Encoders& encoders) {
    Spoil({encoders.ticks.data(), &encoders.ticks[1]});
    if (encoders.steering_rad) Spoil({&*encoders.steering_rad});
  }
  void operator()(Fix& fix) {
    auto* point = std::get_if<Point2>(&fix.position);
    if (point != nullptr) Spoil({&point->x, &point->y});
    if (Below(3) == 0) fix.yaw_rad = Absurd(0);
    if (Below(9) == 0) fix.mount = {Absurd(0), 0, Absurd(0)};
    if (Below(9) == 0) fix.position = EarthPoint{Absurd(50), Absurd(8), Absurd(0)};
    fix.sensor = Below(5);
    Spoil(fix.covariance);
  }
  void operator()(OdometryPose& odometry) {
    Spoil({&odometry.odom_from_robot.x, &odometry.odom_from_robot.yaw});
  }
  void operator()(OdometryVelocity& odometry) {
    Spoil({&odometry.velocity.x, &odometry.velocity.y, &odometry.velocity.yaw});
    Spoil(odometry.covariance);
  }
  void operator()(PoseReset& reset) {
    Spoil({&reset.map_from_robot.x, &reset.map_from_robot.y, &reset.map_from_robot.yaw});
    Spoil(reset.covariance);
  }
  void operator()(Scan& scan) {
    if (Below(3) == 0)
      Spoil({&scan.angle_min_rad, &scan.angle_increment_rad, &scan.time_increment_s,
             &scan.range_min_m, &scan.range_max_m});
    if (Below(3) == 0) scan.ranges_m.resize(Below(500), static_cast<float>(random_.Uniform(0, 12)));
    if (!scan.intensities.empty()) {
      scan.intensities.resize(scan.ranges_m.size());
      for (float& intensity : scan.intensities)
        intensity =
            Below(10) == 0 ? static_cast<float>(std::fmod(Absurd(intensity), 1e30)) : intensity;
      if (Below(9) == 0) scan.mount = {Absurd(0), 0, Absurd(0)};
    }
    const double scale = Below(3) == 0 ? Absurd(1) : 1;
    for (float& range : scan.ranges_m) {
      const double spoiled = Below(10) == 0 ? Absurd(range) : range * scale;
      range = std::abs(spoiled) > 1e38 ? std::numeric_limits<float>::infinity()
                                       : static_cast<float>(spoiled);
    }
  }
  void operator()(Sightings& seen) {
    seen.sightings.resize(Below(8), {2, 1});
    for (Sighting& sighting : seen.sightings) {
      Spoil({&sighting.range_m, &sighting.bearing_rad});
      if (Below(2) == 0) sighting.id = Below(10);
    }
  }

 private:
  Random random_;
  double rate_;
};

}  // namespace

std::vector<Reading> Mangle(std::vector<Reading> readings, std::uint64_t seed) {
  Mangler mangler(seed);
  const std::array<decltype(Reading::data), 8> blanks = {
      std::monostate{},   ImuSample{}, Encoders{},  OdometryPose{},
      OdometryVelocity{}, Sightings{}, PoseReset{}, Fix{}};
  const std::array<Stamp, 6> steps = {1,           -400 * kMillisecond, 3 * kSecond,
                                      9 * kSecond, -60 * kSecond,       1'000'000 * kSecond};
  const std::array<Stamp, 5> strays = {0, -1, std::numeric_limits<Stamp>::min(),
                                       std::numeric_limits<Stamp>::max(), 8'999'999'999 * kSecond};
  Stamp shift = 100 * kSecond;
  // Each kind of reading is sent as itself, as another kind, or as an empty one.
  std::array<std::size_t, kReadingKindNames.size()> stand_in = {};
  for (std::size_t i = 0; i < readings.size(); ++i) {
    Reading& reading = readings[i];
    std::size_t& role = stand_in[reading.data.index()];
    if (mangler.Strikes(0.05)) role = mangler.Below(2) * mangler.Below(blanks.size());
    if (role > 0) reading.data = blanks[role - 1];
    if (mangler.Strikes(0.1)) reading.data = blanks[mangler.Below(blanks.size())];
    if (role > 0 || mangler.Strikes()) std::visit(mangler, reading.data);
    if (mangler.Strikes(0.05)) shift += steps[mangler.Below(steps.size())];
    reading.stamp =
        mangler.Strikes(0.05) ? strays[mangler.Below(strays.size())] : reading.stamp + shift;
    if (mangler.Strikes(0.2))
      std::swap(reading, readings[i - mangler.Below(std::min<std::size_t>(i, 30) + 1)]);
  }
  return readings;
}

LocalizerOptions AnyOptions(std::uint64_t seed) {
  Random random(~seed);
  LocalizerOptions options;
  if (random.Uniform() < 0.15) options.sources = Sources::kIcp;
  if (random.Uniform() < 0.15) options.grid_model = GridModel::kBeam;
  if (random.Uniform() < 0.15) options.icp = {IcpMetric::kPointToPoint, IcpCovariance::kHessian};
  if (random.Uniform() < 0.15) options.icp.covariance = IcpCovariance::kFixed;
  if (random.Uniform() < 0.15) options.kernels = Kernels::kScalar;
  return options;
}

}  // namespace rumbo::test
