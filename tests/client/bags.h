#pragma once

#include <map>

#include "client/formats/logs/bag_log.h"
#include "core/base/status_macros.h"
#include "tests/end_to_end/programs.h"
#include "tests/fuzz/bag_writer.h"
#include "tests/support/drive.h"

namespace rumbo::test {

using Format = BagWriter::Format;

inline const Reading kScan = {kSecond, Scan{0, -1, 0.5, 0, 0.25, 8, {1, 2, 3}}};

class Bags : public testing::Test {
 protected:
  absl::StatusOr<std::vector<Reading>> ReadPath(const std::string& path) {
    warnings.clear();
    robot = {.drive = robot.drive, .lidars = described_lidars};
    RUMBO_ASSIGN_OR_RETURN(
        const auto log,
        formats::OpenLog(
            path, robot, [this](const std::string& text) { warnings += text + "\n"; }, topics));
    uses.clear();
    for (const formats::BagTopic& topic : log->topics()) uses[topic.name] = topic.use;
    for (std::vector<Reading> readings;;) {
      RUMBO_ASSIGN_OR_RETURN(const auto reading, log->Next());
      if (!reading) return readings;
      readings.push_back(*reading);
    }
  }
  absl::StatusOr<std::vector<Reading>> Read(const std::string& bytes) {
    return ReadPath(folder.Write("a?#.bag", bytes));
  }

  sim::Scenario scenario = ShortDrive(2);
  Scratch folder;
  Robot robot = {.drive = scenario.hardware.described.drive};
  std::vector<Lidar> described_lidars = Robot().lidars;
  formats::TopicOptions topics;
  std::string warnings;
  std::map<std::string, std::string> uses;
};

}  // namespace rumbo::test
