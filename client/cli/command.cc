#include "client/cli/command.h"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>
#include <csignal>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/synchronization/mutex.h"
#include "client/cli/terminal.h"
#include "client/formats/files.h"
#include "client/formats/text/fields.h"

namespace rumbo::cli {
namespace {

bool IsPositional(const std::string& name) { return !name.starts_with('-'); }

std::array<double, 3> ParseThree(const std::string& name, const std::string& form,
                                 const std::string& text) {
  std::vector<double> values;
  for (const absl::string_view part : absl::StrSplit(text, ',')) {
    values.push_back(formats::ParseNumber(formats::Trim({part.data(), part.size()})).value_or(NAN));
  }
  if (values.size() != 3 || !std::isfinite(values[0] + values[1] + values[2])) {
    throw CLI::ValidationError(name,
                               "must be " + form + " in metres and radians, not \"" + text + "\"");
  }
  return {values[0], values[1], values[2]};
}

}  // namespace

Command Command::Subcommand(const std::string& name, const std::string& help) const {
  app_->require_subcommand(1);
  return {*app_->add_subcommand(name, help), *result_};
}

Command Command::Group(const std::string& heading) const {
  return {*app_->add_option_group(heading), *result_};
}

void Command::OnRun(std::function<absl::Status()> run) const {
  app_->callback([result = result_, run = std::move(run)] { *result = run(); });
}

void Command::Option(const std::string& name, std::string& value, const std::string& help,
                     bool required) const {
  app_->add_option(name, value, help)
      ->capture_default_str()
      ->required(required || IsPositional(name));
}

void Command::Option(const std::string& name, std::vector<std::string>& values,
                     const std::string& help) const {
  CLI::Option* option = app_->add_option(name, values, help)->required(IsPositional(name));
  // A flag takes one word at a time, so that it cannot swallow the arguments after it.
  if (!IsPositional(name)) option->allow_extra_args(false);
}

void Command::Option(const std::string& name, std::uint64_t& value, const std::string& help) const {
  app_->add_option(name, value, help)->capture_default_str();
}

void Command::Option(const std::string& name, std::optional<PoseReset>& value,
                     const std::string& help) const {
  const auto pose = [name, &value](const std::string& text) {
    const auto [x, y, yaw] = ParseThree(name, "X,Y,YAW", text);
    value = PoseReset{.map_from_robot = {x, y, yaw}};
  };
  app_->add_option_function<std::string>(name, pose, help)->type_name("X,Y,YAW");
}

void Command::Option(const std::string& name, std::vector<Point2>& points,
                     const std::string& help) const {
  const auto parse = [name, &points](const std::string& text) {
    const std::string tight = absl::StrReplaceAll(text, {{", ", ","}});
    for (const absl::string_view pair :
         absl::StrSplit(tight, absl::ByAnyChar(" ;\n"), absl::SkipEmpty())) {
      const std::pair<std::string, std::string> parts =
          absl::StrSplit(pair, absl::MaxSplits(',', 1));
      points.push_back({formats::ParseNumber(parts.first).value_or(NAN),
                        formats::ParseNumber(parts.second).value_or(NAN)});
      if (!std::isfinite(points.back().x + points.back().y))
        throw CLI::ValidationError(
            name, "must be \"X,Y X,Y ...\" in metres, but has \"" + std::string(pair) + "\"");
    }
  };
  app_->add_option_function<std::string>(name, parse, help)->type_name("\"X,Y X,Y ...\"");
}

void Command::Option(const std::string& name, std::vector<std::uint64_t>& values,
                     const std::string& help) const {
  app_->add_option(name, values, help)->allow_extra_args(false);
}

void Command::PoseOptions(const std::string& name, std::optional<PoseReset>& value,
                          const std::string& help) const {
  const auto near = [&value](const std::string& text) {
    const auto [x, y, radius_m] = ParseThree("--near", "X,Y,RADIUS", text);
    if (radius_m < 0.01 || radius_m > 1000)
      throw CLI::ValidationError("--near", "needs a radius of 0.01 to 1000 m");
    value = PoseReset::Near({x, y}, radius_m);
  };
  const auto pose = [name, &value](const std::string& text) {
    const bool has_numbers = text.find_first_of("0123456789+-.") <= text.find_first_not_of(' ');
    if (!text.empty() && (!has_numbers || text.find(',') == std::string::npos)) {
      value = PoseReset::At(text);
      return;
    }
    const auto [x, y, yaw] = ParseThree(name, "X,Y,YAW", text);
    value = PoseReset{.map_from_robot = {x, y, yaw}};
  };
  app_->add_option_function<std::string>(name, pose, help)->type_name("X,Y,YAW|STATION");
  app_->add_option_function<std::string>("--near", near, "A circle on the map to search first")
      ->type_name("X,Y,RADIUS")
      ->excludes(name);
}

void Command::Option(const std::string& name, double& value, double low, double high,
                     const std::string& help) const {
  const auto in_range = [low, high](const std::string& text) {
    const double number = formats::ParseNumber(text).value_or(NAN);
    return number >= low && number <= high ? ""
                                           : fmt::format("must be between {} and {}", low, high);
  };
  app_->add_option(name, value, help)->capture_default_str()->check(in_range);
}

void Command::Option(const std::string& name, int& value, int low, int high,
                     const std::string& help) const {
  app_->add_option(name, value, help)->capture_default_str()->check(CLI::Range(low, high));
}

void Command::Flag(const std::string& name, bool& value, const std::string& help) const {
  app_->add_flag(name, value, help);
}

void Command::AddChoice(const std::string& name, const std::vector<std::string>& names,
                        std::size_t usual, const std::function<void(std::size_t)>& choose,
                        const std::string& help) const {
  const auto parse = [names, choose](const std::string& text) {
    choose(std::ranges::find(names, text) - names.begin());
  };
  app_->add_option_function<std::string>(name, parse, help)
      ->check(CLI::IsMember(names))
      ->default_str(IsPositional(name) ? "" : names[usual])
      ->required(IsPositional(name));
}

void Command::ServerOptions(Endpoint& endpoint, bool embeds) const {
  if (embeds) endpoint.address.clear();
  Option("--server", endpoint.address,
         embeds ? "HOST:PORT of a server; without it, one is embedded" : "HOST:PORT of the server");
  const auto file = [this](const std::string& name, const std::string& help,
                           const std::function<std::string&()>& field) {
    const auto read = [name, field](const std::string& path) {
      const absl::StatusOr<std::string> text = formats::ReadSecret(path);
      if (!text.ok()) throw CLI::ValidationError(name, std::string(text.status().message()));
      field() = *text;
    };
    app_->add_option_function<std::string>(name, read, help)->type_name("FILE")->group("Access");
  };
  const auto tls = [&endpoint]() -> Tls& {
    return endpoint.tls ? *endpoint.tls : endpoint.tls.emplace();
  };
  // A token is never an argument, which other users of the machine could read.
  if (const char* token = std::getenv("RUMBO_TOKEN")) endpoint.token = token;
  file("--token-file", "Holds the token; RUMBO_TOKEN may instead",
       [&endpoint]() -> auto& { return endpoint.token; });
  app_->add_flag_callback("--tls", tls, "Use TLS, and trust the system's authorities")
      ->group("Access");
  file("--tls-ca", "Use TLS, and trust this authority", [tls]() -> auto& { return tls().ca; });
  file("--tls-cert", "The client's certificate", [tls]() -> auto& { return tls().cert; });
  file("--tls-key", "Its private key", [tls]() -> auto& { return tls().key; });
}

int Main(int argc, char** argv) {
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);  // As in the server.
  spdlog::set_level(spdlog::level::off);                                // The embedded server's.
  // The first process of a container gets no signal that it does not handle.
  if (getpid() == 1) {
    for (const int signal : {SIGINT, SIGTERM})
      std::signal(signal, [](int number) { _exit(128 + number); });
  }
  CLI::App app("Replays, simulates and scores robots, and manages a Rumbo server.", "rumbo");
  app.set_version_flag("--version", RUMBO_VERSION);
  absl::Status result;
  const Command rumbo(app, result);
  const std::vector<std::pair<const char*, std::vector<void (*)(const Command&)>>> groups = {
      {"Recordings", {AddReplay, AddInspect, AddEval, AddExport}},
      {"A new site or robot", {AddMap, AddCalibrate}},
      {"A server and its fleet", {AddMaps, AddSessions, AddBackup, AddDrain, AddLoad}},
      {"Simulation", {AddDemo, AddSimulate, AddDrive, AddCompare, AddExperiment}}};
  for (const auto& [heading, adds] : groups) {
    for (const auto add : adds) add(rumbo);
    for (CLI::App* command :
         app.get_subcommands([](CLI::App* one) { return one->get_group() == "Subcommands"; }))
      command->group(heading);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (!result.ok()) PrintError(std::string(result.message()));
  return result.ok() ? 0 : 1;
}

}  // namespace rumbo::cli
