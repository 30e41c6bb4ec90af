// Drives a metre, and prints where the server at the address given, and a filter of its own, put
// it.

#include <rumbo/client.h>
#include <rumbo/core.h>
#include <rumbo/state.h>

#include <iostream>

int main(int /*argc*/, char** argv) {
  const auto client = rumbo::RobotClient::Create({.address = argv[1]}, {.robot_id = "mine"});
  if (!client.ok()) return 1;
  rumbo::Localizer own({}, nullptr, std::nullopt);
  for (int step = 0; step <= 10; ++step) {
    const rumbo::Reading reading = {rumbo::kSecond + step * 100 * rumbo::kMillisecond,
                                    rumbo::OdometryPose{{step * 0.1, 0, 0}}};
    own.Add(reading);
    // As if it had been stopped and started again.
    const auto state = rumbo::DecodeState(rumbo::EncodeState(own.Save()));
    if (!state.ok() || *state != own.Save()) return 1;
    own = rumbo::Localizer::Restore({}, nullptr, *state);
    (*client)->Send(reading).IgnoreError();
  }
  if (!(*client)->Flush(std::chrono::seconds(20)).ok()) return 1;
  std::cout << (*client)->LatestEstimate().map_from_robot.x << ' '
            << own.estimate().map_from_robot.x << '\n';
}
