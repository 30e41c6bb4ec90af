#pragma once

#include <map>
#include <mutex>
#include <span>
#include <thread>

#include "client/sdk/fleet_client.h"
#include "client/sdk/robot_client.h"
#include "server/server.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {

inline constexpr std::chrono::seconds kLongWait(30);

// A robot's client, and all that it has heard.
class Listener {
 public:
  Listener(const Endpoint& endpoint, const SessionConfig& config, ClientOptions options = {});

  RobotClient* operator->() const { return client_.get(); }

  // Sends, and waits for the answers.
  absl::Status Play(const std::vector<Reading>& readings) const;

  std::vector<Estimate> estimates() const;
  std::vector<ReadingNotice> notices() const;
  PoseFrame frame() const;  // The last.

 private:
  mutable std::mutex mutex_;
  std::vector<Estimate> estimates_;
  std::vector<ReadingNotice> notices_;
  PoseFrame frame_;
  std::unique_ptr<RobotClient> client_;
};

// Streams a scenario in the background, so many times faster than it would run.
class Driver {
 public:
  Driver(const Listener& robot, const sim::Scenario& scenario, int speed);

 private:
  std::jthread thread_;
};

// As the SDK sends it.
Reading Rounded(Reading reading);

// The estimate after each reading, from the filter with no server around it.
std::vector<Estimate> BareEstimates(Localizer localizer, std::span<const Reading> readings);

// The samples of a server's /metrics, by their full names.
std::map<std::string, double> ScrapeOf(const std::string& http_address);

// A real server on loopback, which holds the map of a short drive as "site".
class Served : public testing::Test {
 protected:
  Served() { Restart({.http = "127.0.0.1:0"}); }

  void Restart(const server::ServerOptions& options);
  Endpoint endpoint() const { return {.address = server->address()}; }
  FleetClient fleet() const { return FleetClient(endpoint()); }
  SessionConfig Config(const std::string& robot_id = "robot") const;

  // The body of an HTTP GET.
  std::string Fetch(const std::string& path) const;
  std::map<std::string, double> Scrape() const { return ScrapeOf(server->http_address()); }

  sim::Scenario scenario = ShortDrive(5);
  std::unique_ptr<server::Server> server;
};

}  // namespace rumbo::test
