#include "client/cli/commissioning/calibration_tables.h"

#include <fmt/core.h>

#include "client/cli/terminal.h"
#include "core/motion/kinematics.h"

namespace rumbo::cli {
namespace {

using calibration::Calibration;
using calibration::Fit;

void PrintMatrix(const Calibration& result) {
  const auto& traits = TraitsOf(result.nominal.robot.drive->type);
  Table table = {{"LINEAR MATRIX"}, {"forward, m"}, {"sideways, m"}, {"turn, rad"}};
  for (std::size_t i = 0; i < result.matrix.size(); ++i) {
    const char* nominal = i == 0 ? "PER NOMINAL M" : "PER NOMINAL RAD";
    table[0].push_back(traits.is_steered ? nominal : fmt::format("PER RAD OF WHEEL {}", i));
    for (int row = 1;
         const double value : {result.matrix[i].x, result.matrix[i].y, result.matrix[i].yaw})
      table[row++].push_back(fmt::format("{:.6f}", value));
  }
  if (!traits.moves_sideways) table.erase(table.begin() + 2);
  fmt::print("\n");
  PrintTable(table);
}

void PrintOrigin(const std::string& name, const Pose2& nominal, const Pose2& fitted) {
  if (nominal == fitted) return;
  fmt::print(
      "  {}: x {:.4f} m, y {:.4f} m, yaw {:.5f} rad; a change of {:+.4f}, {:+.4f}, {:+.5f}\n", name,
      fitted.x, fitted.y, fitted.yaw, fitted.x - nominal.x, fitted.y - nominal.y,
      WrapAngle(fitted.yaw - nominal.yaw));
}

}  // namespace

void PrintDrive(const Calibration& result) {
  Table table = {{"", "NOMINAL", "PHYSICAL", "LINEAR"}};
  const auto parameter = [&](const std::string& name, const auto& of) {
    table.push_back({name, fmt::format("{:.5f}", of(result.nominal.robot))});
    for (const Fit& fit : result.fits)
      table.back().push_back(fmt::format("{:.5f} +- {:.5f}", of(fit.robot), of(fit.sigmas)));
  };
  const auto figure = [&](const std::string& name, const auto& of) {
    table.push_back({name});
    for (const Fit& fit : {result.nominal, result.fits[0], result.fits[1]})
      table.back().push_back(fmt::format("{:.3g}", of(fit)));
  };
  const DriveType type = result.nominal.robot.drive->type;
  for (std::size_t i = 0; i < WheelCount(type); ++i) {
    parameter(fmt::format("wheel_radius_m[{}]", i),
              [i](const Robot& r) { return WheelRadius(*r.drive, i); });
  }
  for (const auto& [name, size] : {std::pair("track_m", &Drive::track_m),
                                   {"effective_track_m", &Drive::effective_track_m},
                                   {"wheelbase_m", &Drive::wheelbase_m}}) {
    if (*result.fits[0].robot.drive.*size != 0)
      parameter(name, [member = size](const Robot& r) { return *r.drive.*member; });
  }
  if (TraitsOf(type).is_steered)
    parameter("steering_offset_rad", [](const Robot& r) { return r.drive->steering_offset_rad; });
  figure("wheel_variance_m2_per_m",
         [](const Fit& f) { return f.robot.drive->wheel_variance_m2_per_m; });
  figure("sideways_variance_m2_per_m",
         [](const Fit& f) { return f.robot.drive->sideways_variance_m2_per_m; });
  figure("RMS error of a stretch, m", [](const Fit& f) { return f.position_error_m; });
  figure("RMS error of a stretch, rad", [](const Fit& f) { return f.yaw_error_rad; });
  PrintTable(table);
  fmt::print("{} of {} stretches slipped, and were left out.\n", result.slipped, result.stretches);
  PrintMatrix(result);
}

void PrintController(const Fit& fit) {
  const Drive nominal = calibration::StandInDrive();
  const Drive& drive = *fit.robot.drive;
  const Drive& sigmas = *fit.sigmas.drive;
  const double radius = (WheelRadius(drive, 0) + WheelRadius(drive, 1)) / 2;
  const Twist2 ahead = ForwardKinematics(drive, {WheelRadius(drive, 0), WheelRadius(drive, 1),
                                                 WheelRadius(drive, 2), WheelRadius(drive, 3)});
  fmt::print(
      "The log has odometry and no encoders, so robot.yaml gets no wheel sizes. In the drive "
      "controller:\n"
      "  multiply the wheel radius by {:.4f} +- {:.4f}\n"
      "  multiply the wheel separation by {:.4f} +- {:.4f}; with steering, the wheelbase\n"
      "  for each metre of that separation, add {:+.4f} to right_wheel_radius_multiplier, and "
      "{:+.4f} to the left one; with steering, add {:+.4f} rad to its offset for each metre of "
      "wheelbase\n",
      radius, (WheelRadius(sigmas, 0) + WheelRadius(sigmas, 1)) / 2,
      drive.track_m / nominal.track_m, sigmas.track_m / nominal.track_m, ahead.yaw / ahead.x / 2,
      -ahead.yaw / ahead.x / 2, ahead.yaw / ahead.x);
}

void PrintSettings(const std::vector<FittedSetting>& settings) {
  if (settings.empty()) return;
  Table table = {{"SENSOR", "NOMINAL", "FITTED"}};
  for (const auto& [name, nominal, fitted] : settings) {
    table.push_back({name, fmt::format("{:.5f}", nominal),
                     fmt::format("{:.5f} +- {:.5f}", fitted.value, fitted.sigma)});
  }
  fmt::print("\n");
  PrintTable(table);
}

void PrintUrdf(const Robot& nominal, const Robot& fitted) {
  if (nominal.lidars == fitted.lidars && nominal.fixes == fitted.fixes) return;
  fmt::print("\nIn the URDF, put each sensor here on the base. Its height, roll and pitch stay.\n");
  for (std::size_t i = 0; i < fitted.lidars.size(); ++i) {
    PrintOrigin(fmt::format("lidars[{}]", i), nominal.lidars[i].robot_from_lidar,
                fitted.lidars[i].robot_from_lidar);
  }
  for (std::size_t i = 0; i < fitted.fixes.size(); ++i) {
    PrintOrigin(fmt::format("fixes[{}]", i), nominal.fix_sensor(i).robot_from_sensor,
                fitted.fixes[i].robot_from_sensor);
  }
}

}  // namespace rumbo::cli
