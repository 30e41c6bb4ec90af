// A robot with encoders and a lidar drives down a room, and reads its pose as it goes. Start
// `rumbo-server`, and run this with its address.
#include <rumbo/client.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <thread>

namespace {

// The walls are the centres of the outermost cells: 8 m by 5 m. `rumbo maps put` uploads real maps.
rumbo::Map Room() {
  rumbo::OccupancyGrid grid = {
      {.width = 161, .height = 101, .resolution_m = 0.05, .map_from_grid = {-0.025, -0.025, 0}}};
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      const bool inside = x > 0 && x < grid.width - 1 && y > 0 && y < grid.height - 1;
      grid.cells.push_back(inside ? rumbo::Cell::kFree : rumbo::Cell::kOccupied);
    }
  }
  return {.grid = grid};
}

// These two stand in for the drivers of a robot that is `driven_m` on from (1, 2).
rumbo::Encoders ReadEncoders(double driven_m) {
  const double ticks = std::round(driven_m / (2 * rumbo::kPi * 0.072) * 2048);  // Worn wheels.
  return {.ticks = {ticks, ticks}};
}

rumbo::Scan ReadLidar(double driven_m) {
  rumbo::Scan scan = {
      .angle_min_rad = 0.01, .angle_increment_rad = rumbo::kPi / 90, .range_max_m = 12};
  for (int i = 0; i < 180; ++i) {
    const double c = std::cos(scan.angle_min_rad + i * scan.angle_increment_rad);
    const double s = std::sin(scan.angle_min_rad + i * scan.angle_increment_rad);
    scan.ranges_m.push_back(std::min(((c > 0 ? 7 : -1) - driven_m) / c, (s > 0 ? 3 : -2) / s));
  }
  return scan;
}

absl::Status Drive(const rumbo::Endpoint& server) {
  if (const auto put = rumbo::FleetClient(server).PutMap("room", Room()); !put.ok())
    return put.status();
  rumbo::SessionConfig config = {
      .robot_id = "example", .map_id = "room", .start = rumbo::PoseReset{{1, 2, 0}}};
  config.robot.drive = {.wheel_radius_m = {0.075}, .ticks_per_revolution = 2048, .track_m = 0.4};
  const auto warn = [](const rumbo::ReadingNotice& notice) { std::cerr << notice.detail << '\n'; };
  const auto created = rumbo::RobotClient::Create(server, config, {.on_notice = warn});
  if (!created.ok()) return created.status();
  rumbo::RobotClient& client = **created;

  absl::Status status;
  for (int step = 0; step <= 40 && status.ok(); ++step) {
    const rumbo::Stamp stamp = rumbo::kSecond + step * 100 * rumbo::kMillisecond;
    status.Update(client.Send({stamp, ReadEncoders(step * 0.05)}));
    status.Update(client.Send({stamp, ReadLidar(step * 0.05)}));
    const rumbo::Estimate now = client.CurrentPose();  // Never waits on the network.
    if (step > 0 && step % 10 == 0) {
      std::cout << Name(now.status) << " at " << now.map_from_robot.x << ", "
                << now.map_from_robot.y << '\n';
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  return status.ok() ? client.AwaitDurable(std::chrono::seconds(10)) : status;
}

}  // namespace

int main(int argc, char** argv) {
  const absl::Status status = Drive({.address = argc > 1 ? argv[1] : rumbo::kDefaultServer});
  if (!status.ok()) std::cerr << status << '\n';
  return status.ok() ? 0 : 1;
}
