#include <fmt/format.h>

#include <algorithm>

#include "absl/strings/escaping.h"
#include "client/cli/json.h"
#include "client/cli/logs/log_input.h"
#include "client/cli/logs/log_review.h"
#include "client/cli/terminal.h"
#include "client/formats/logs/bag_log.h"
#include "client/formats/logs/recording_file.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

using formats::Warn;

struct InspectArguments {
  LogInput::Arguments input;
  bool json = false;
};

absl::Status InspectMap(const formats::Path& path, const Warn& warn, Json& json) {
  RUMBO_ASSIGN_OR_RETURN(const Map map, formats::ReadMap(path, "", warn));
  if (map.georeference) {
    json["georeference"] = {{"latitude_deg", map.georeference->origin.latitude_deg},
                            {"longitude_deg", map.georeference->origin.longitude_deg},
                            {"yaw_rad", map.georeference->yaw_rad}};
  }
  if (!map.grid) return absl::OkStatus();
  const OccupancyGrid& grid = *map.grid;
  const auto count = [&grid](Cell cell) { return std::ranges::count(grid.cells, cell); };
  const Pose2& origin = grid.map_from_grid;
  json.update(Json{{"width", grid.width},
                   {"height", grid.height},
                   {"resolution_m", grid.resolution_m},
                   {"origin", {origin.x, origin.y, origin.yaw}},
                   {"wall_faces", map.faces.size()},
                   {"occupied", count(Cell::kOccupied)},
                   {"free", count(Cell::kFree)},
                   {"unknown", count(Cell::kUnknown)}});
  if (json["occupied"] == 0)
    warn("no cell is occupied, so no scan can fit it; check negate and occupied_thresh");
  if (json["free"] == 0)
    warn("no cell is free, so no robot can be found on it; check negate and free_thresh");
  return absl::OkStatus();
}

absl::Status InspectLandmarks(const formats::Path& path, const Warn& warn, Json& json) {
  RUMBO_ASSIGN_OR_RETURN(const std::vector<Landmark> landmarks, formats::ReadLandmarks(path, warn));
  json["landmarks"] = landmarks.size();
  json["poles"] = std::ranges::count_if(
      landmarks, [](const Landmark& landmark) { return landmark.radius_m > 0; });
  json["reflectors"] = std::ranges::count_if(landmarks, &Landmark::is_reflector);
  return absl::OkStatus();
}

absl::Status Review(const LogInput::Arguments& input, const Warn& warn,
                    std::optional<LogReview>& review, Robot& robot,
                    std::vector<formats::BagTopic>& bag_topics) {
  formats::TopicOptions topics = input.topics;
  if (!input.robot.empty()) {
    RUMBO_ASSIGN_OR_RETURN(robot, formats::ReadRobotYaml(input.robot, &topics.given));
  }
  topics.encoders_need_a_drive = false;
  topics.takes_earth_fixes = true;
  RUMBO_ASSIGN_OR_RETURN(const auto log, formats::OpenLog(input.log, robot, warn, topics));
  bag_topics = log->topics();
  for (review.emplace(robot);;) {
    RUMBO_ASSIGN_OR_RETURN(const std::optional<Reading> reading, log->Next());
    if (!reading) return absl::OkStatus();
    review->Add(*reading);
  }
}

absl::Status InspectLog(const LogInput::Arguments& input, const Warn& warn, Json& json) {
  Robot robot;
  std::vector<formats::BagTopic> topics;
  std::optional<LogReview> review;
  // What was found before a failure is still worth showing.
  absl::Status status = Review(input, warn, review, robot, topics);
  if (review) {
    json["duration_s"] = review->duration_s();
    for (const auto& [name, sensor] : review->sensors()) json[name] = sensor.count;
    for (const auto& [name, sensor] : review->sensors()) {
      if (sensor.count > 0) json["rate_hz"][name] = sensor.rate_hz();
    }
    for (const Lidar& lidar : json["scans"] > 0 ? robot.lidars : std::vector<Lidar>()) {
      const auto [x, y, yaw] = lidar.robot_from_lidar;
      json["lidar_mounts"].push_back(
          {{"x_m", x}, {"y_m", y}, {"yaw_rad", yaw}, {"upside_down", lidar.upside_down}});
    }
    std::ranges::for_each(review->Findings(), warn);
  }
  if (!review) topics = formats::ListBagTopics(input.log).value_or(topics);
  for (const auto& [name, type, count, use] : topics) {
    json["topics"].push_back({{"name", absl::Utf8SafeCHexEscape(name)},
                              {"type", absl::Utf8SafeCHexEscape(type)},
                              {"messages", count}});
    if (!use.empty()) json["topics"].back()["use"] = use;
  }
  return status;
}

std::string Text(const Json& value) {
  if (value.is_number_float()) return fmt::format("{:.6g}", value.get<double>());
  if (value.is_string()) return value.get<std::string>();
  if (!value.is_structured()) return value.dump();
  std::vector<std::string> parts;
  for (const auto& [key, part] : value.items())
    parts.push_back(
        (value.is_object() && key != "name" && key != "type" && key != "use" ? key + " " : "") +
        Text(part));
  return fmt::format("{}", fmt::join(parts, ", "));
}

void PrintText(const Json& json) {
  Table table;
  for (const auto& [key, value] : json.items()) {
    const bool is_list = value.is_array() && (value.empty() || !value[0].is_number());
    for (std::string label = key; const Json& row : is_list ? value : Json::array({value}))
      table.push_back({std::exchange(label, ""), Text(row)});
  }
  if (!table.empty()) PrintTable(table, 2);
}

absl::Status Inspect(const InspectArguments& arguments) {
  Json json = Json::object();
  Json warnings = Json::array();
  const Warn warn = [&warnings](const std::string& text) { warnings.push_back(text); };
  const formats::Path path = arguments.input.log;
  absl::Status status;
  if (formats::IsYaml(path) && path.filename() != "metadata.yaml") {
    status = InspectMap(path, warn, json);
  } else if (path.extension() == ".csv" && !formats::IsSensorFile(path.filename())) {
    status = InspectLandmarks(path, warn, json);
  } else {
    status = InspectLog(arguments.input, warn, json);
  }
  json["warnings"] = warnings;
  (arguments.json ? PrintJson : PrintText)(json);
  return status;
}

}  // namespace

void AddInspect(const Command& rumbo) {
  const Command command =
      rumbo.Subcommand("inspect", "Say what a log or a map holds, and what looks wrong");
  InspectArguments& arguments = command.Runs(Inspect);
  command.Option("PATH", arguments.input.log, "A log, a map's YAML file, or a landmark map");
  command.Option("--robot", arguments.input.robot, "The robot's description, robot.yaml");
  command.Flag("--json", arguments.json, "Print JSON");
  DeclareTopics(command, arguments.input.topics);
}

}  // namespace rumbo::cli
