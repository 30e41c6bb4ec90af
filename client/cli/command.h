#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/sdk/endpoint.h"
#include "core/geometry/pose2.h"

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}

namespace rumbo::cli {

// Declares one command. It keeps CLI11, which is slow to compile, out of the commands' files.
// A name with no dashes is a required positional argument.
class Command {
 public:
  Command(CLI::App& app, absl::Status& result) : app_(&app), result_(&result) {}

  Command Subcommand(const std::string& name, const std::string& help) const;

  // Its options are listed under a heading of their own.
  Command Group(const std::string& heading) const;

  // Makes the arguments, which live as long as the command line does.
  template <typename Arguments>
  Arguments& Runs(absl::Status (*run)(const Arguments&)) const {
    const auto arguments = std::make_shared<Arguments>();
    OnRun([run, arguments] { return run(*arguments); });
    return *arguments;
  }

  void Option(const std::string& name, std::string& value, const std::string& help,
              bool required = false) const;
  void Option(const std::string& name, std::vector<std::string>& values,
              const std::string& help) const;
  void Option(const std::string& name, std::uint64_t& value, const std::string& help) const;

  void Option(const std::string& name, double& value, double low, double high,
              const std::string& help) const;
  void Option(const std::string& name, int& value, int low, int high,
              const std::string& help) const;
  void Flag(const std::string& name, bool& value, const std::string& help) const;

  // `names` are in the order of the enum's values.
  template <typename Enum, std::size_t kCount>
  void Choice(const std::string& name, Enum& value, const std::array<const char*, kCount>& names,
              const std::string& help) const {
    AddChoice(
        name, {names.begin(), names.end()}, static_cast<std::size_t>(value),
        [&value](std::size_t index) { value = static_cast<Enum>(index); }, help);
  }

  // X,Y,YAW.
  void Option(const std::string& name, std::optional<PoseReset>& value,
              const std::string& help) const;
  // "X,Y X,Y ...".
  void Option(const std::string& name, std::vector<Point2>& points, const std::string& help) const;
  // Once for each.
  void Option(const std::string& name, std::vector<std::uint64_t>& values,
              const std::string& help) const;
  // An option for X,Y,YAW or a station's name, and --near for a region instead.
  void PoseOptions(const std::string& name, std::optional<PoseReset>& value,
                   const std::string& help) const;

  // --server, and the credentials for it. With `embeds`, it is empty unless given.
  void ServerOptions(Endpoint& endpoint, bool embeds = false) const;

 private:
  void OnRun(std::function<absl::Status()> run) const;
  void AddChoice(const std::string& name, const std::vector<std::string>& names, std::size_t usual,
                 const std::function<void(std::size_t)>& choose, const std::string& help) const;

  CLI::App* app_;
  absl::Status* result_;
};

// Each is in the file of its name, in the folder of its group.
void AddBackup(const Command& rumbo);
void AddCalibrate(const Command& rumbo);
void AddCompare(const Command& rumbo);
void AddDemo(const Command& rumbo);
void AddDrain(const Command& rumbo);
void AddDrive(const Command& rumbo);
void AddExperiment(const Command& rumbo);
void AddEval(const Command& rumbo);
void AddExport(const Command& rumbo);
void AddInspect(const Command& rumbo);
void AddLoad(const Command& rumbo);
void AddMap(const Command& rumbo);
void AddMaps(const Command& rumbo);
void AddMapsAlign(const Command& maps);
void AddMapsChanges(const Command& maps);
void AddMapsDrafts(const Command& maps);
void AddMapsEdit(const Command& maps);
void AddMapsQuality(const Command& maps);
void AddMapsVersions(const Command& maps);
void AddReplay(const Command& rumbo);
void AddSessions(const Command& rumbo);
void AddSessionsEvents(const Command& sessions);
void AddSimulate(const Command& rumbo);

// Parses the command line, runs the command, and returns the exit status.
int Main(int argc, char** argv);

}  // namespace rumbo::cli
