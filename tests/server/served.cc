#include "tests/server/served.h"

#include <sstream>

#include "core/base/status_macros.h"
#include "proto/packed_scan.h"
#include "server/http/library.h"

namespace rumbo::test {

Listener::Listener(const Endpoint& endpoint, const SessionConfig& config, ClientOptions options) {
  options.on_estimate = [this](const Estimate& estimate) {
    const std::scoped_lock lock(mutex_);
    estimates_.push_back(estimate);
  };
  options.on_notice = [this](const ReadingNotice& notice) {
    const std::scoped_lock lock(mutex_);
    notices_.push_back(notice);
  };
  options.on_frame = [this](const PoseFrame& frame) {
    const std::scoped_lock lock(mutex_);
    frame_ = frame;
  };
  client_ = Value(RobotClient::Create(endpoint, config, options));
}

absl::Status Listener::Play(const std::vector<Reading>& readings) const {
  for (const Reading& reading : readings) RUMBO_RETURN_IF_ERROR(client_->Send(reading));
  return client_->Flush(kLongWait);
}

std::vector<Estimate> Listener::estimates() const {
  const std::scoped_lock lock(mutex_);
  return estimates_;
}

std::vector<ReadingNotice> Listener::notices() const {
  const std::scoped_lock lock(mutex_);
  return notices_;
}

PoseFrame Listener::frame() const {
  const std::scoped_lock lock(mutex_);
  return frame_;
}

Driver::Driver(const Listener& robot, const sim::Scenario& scenario, int speed)
    : thread_([&robot, scenario, speed](const std::stop_token& stop) {
        sim::Run run(scenario);
        for (int step = 0; !stop.stop_requested() && !run.done(); ++step) {
          for (const Reading& reading : run.Step()) EXPECT_TRUE(IsOk(robot->Send(reading)));
          if (step % (kSecond / 5 / sim::Simulator::kStep) == 0)
            std::this_thread::sleep_for(std::chrono::milliseconds(200 / speed));
        }
      }) {}

void Served::Restart(const server::ServerOptions& options) {
  server.reset();
  server = Value(server::Server::Start(options));
  Value(fleet().PutMap("site", scenario.MakeMap()));
}

SessionConfig Served::Config(const std::string& robot_id) const {
  return {.robot_id = robot_id,
          .robot = scenario.hardware.described,
          .map_id = "site",
          .start = PoseReset{scenario.start},
          .estimate_every_reading = true,
          .fresh_start = true};
}

std::string Served::Fetch(const std::string& path) const {
  const httplib::Result result = httplib::Client("http://" + server->http_address()).Get(path);
  return result ? result->body : "";
}

Reading Rounded(Reading reading) {
  if (auto* scan = std::get_if<Scan>(&reading.data)) RoundRanges(*scan);
  return reading;
}

std::vector<Estimate> BareEstimates(Localizer localizer, std::span<const Reading> readings) {
  std::vector<Estimate> estimates;
  for (const Reading& reading : readings) {
    localizer.Add(Rounded(reading));
    estimates.push_back(localizer.estimate());
  }
  return estimates;
}

std::map<std::string, double> ScrapeOf(const std::string& http_address) {
  std::map<std::string, double> samples;
  const httplib::Result result = httplib::Client("http://" + http_address).Get("/metrics");
  std::istringstream text(result ? result->body : "");
  for (std::string line; std::getline(text, line);) {
    const std::size_t space = line.rfind(' ');
    if (line[0] != '#') samples[line.substr(0, space)] = std::stod(line.substr(space));
  }
  return samples;
}

}  // namespace rumbo::test
