// A robot that streams its sensors to Rumbo and reads its pose. The simulator stands in for the
// hardware. Start `rumbo-server`, and run this with its address.
#include <rumbo/client.h>

#include <iostream>
#include <thread>

#include "core/sim/warehouse.h"

int main(int argc, char** argv) {
  const rumbo::sim::Scenario site = rumbo::sim::Warehouse(rumbo::DriveType::kDifferential, 0, 0);
  rumbo::sim::Run hardware(site);

  auto client = rumbo::RobotClient::Create(
      {.address = argc > 1 ? argv[1] : rumbo::kDefaultServer},
      {.robot_id = "example",
       .robot = site.hardware.described,  // Wheel sizes and the lidar's mount.
       .map_id = argc > 2 ? argv[2] : "",
       .start = rumbo::PoseReset{site.start}},
      {.on_notice = [](const rumbo::ReadingNotice& notice) {
        std::cerr << notice.detail << '\n';
      }});
  absl::Status status = client.status();

  for (int tick = 1; tick <= 400 && status.ok(); ++tick) {
    for (const rumbo::Reading& reading : hardware.Step()) status.Update((*client)->Send(reading));
    const rumbo::Estimate now = (*client)->CurrentPose();  // Never waits on the network.
    if (tick % 100 == 0) {
      std::cout << Name(now.status) << ' ' << now.map_from_robot.x << ' ' << now.map_from_robot.y
                << '\n';
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  if (status.ok()) status = (*client)->Flush(std::chrono::seconds(5));
  if (!status.ok()) std::cerr << status << '\n';
  return status.ok() ? 0 : 1;
}
