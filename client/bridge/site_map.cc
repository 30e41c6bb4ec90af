#include "client/bridge/site_map.h"

#include <fmt/core.h>

#include "client/formats/maps/map_files.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"
#include "core/map/map_frames.h"

namespace rumbo::bridge {

struct SiteMap::Answer {
  // Waits for the server.
  static absl::StatusOr<Answer> From(const FleetClient& fleet, const Settings& settings,
                                     const Map* from_ros, std::uint64_t version) {
    const PoseReset station = PoseReset::At(settings.initial_station);
    if (settings.map_id.empty()) {
      RUMBO_ASSIGN_OR_RETURN(MapInfo info, fleet.PutMapByContent(*from_ros));
      return Answer{.info = std::move(info), .station = Resolved(station, from_ros)};
    }
    RUMBO_ASSIGN_OR_RETURN(const MapDescription there, fleet.DescribeMap(settings.map_id, version));
    Answer answer = {there.info};
    const bool is_same =
        from_ros == nullptr || (there.info.grid == static_cast<GridGeometry>(*from_ros->grid) &&
                                there.occupied_crc32 == OccupiedCrc32(*from_ros));
    if (is_same && !settings.publish_map && station.station.empty()) return answer;
    RUMBO_ASSIGN_OR_RETURN(Map theirs, fleet.GetMap(settings.map_id, there.info.version));
    answer.station = Resolved(station, &theirs);
    if (settings.publish_map) {
      answer.grid = std::move(theirs.grid);
    } else if (!is_same) {
      answer.ros_from_server = FrameChange(PreparedMap(std::move(theirs)), PreparedMap(*from_ros));
    }
    return answer;
  }

  // A draft that the parameters name may be the whole fleet's, and is then the admin's to start.
  static absl::StatusOr<Answer> OfDraft(const FleetClient& fleet, const Settings& settings,
                                        const Map* base, bool discards) {
    const bool is_named = !settings.map_id.empty();
    DraftSettings draft = {.map_id = is_named ? settings.map_id : settings.robot_id,
                           .blank = !is_named && base == nullptr,
                           .resolution_m = settings.resolution};
    const absl::Status discarded = discards ? fleet.DiscardDraft(draft.map_id) : absl::OkStatus();
    if (!absl::IsNotFound(discarded)) RUMBO_RETURN_IF_ERROR(discarded);
    if (base != nullptr) {
      RUMBO_ASSIGN_OR_RETURN(const MapInfo info, fleet.PutMapByContent(*base));
      draft.base_map_id = info.map_id;
    }
    const absl::Status there =
        is_named && base == nullptr
            ? fleet.GetDraft({.map_id = draft.map_id, .summary_only = true}).status()
            : absl::NotFoundError("");
    RUMBO_RETURN_IF_ERROR(absl::IsNotFound(there) ? fleet.StartDraft(draft).status() : there);
    return Answer{{draft.map_id}};
  }

  MapInfo info;
  std::optional<Pose2> ros_from_server = Pose2{};  // Nothing if they are of different places.
  std::optional<OccupancyGrid> grid;               // To publish.
  absl::StatusOr<PoseReset> station = absl::UnknownError("no station was asked for");
};

absl::Status SiteMap::Start(bool is_restart) {
  const auto warn = [this](const std::string& text) { port_.Log(Level::kWarn, text); };
  map_id_ = settings_.map_id;
  if (!is_restart) wanted_station_ = settings_.initial_station;
  if (!settings_.site_file.empty()) {
    RUMBO_ASSIGN_OR_RETURN(extras_, formats::ReadMap(settings_.site_file, "", warn));
  }
  if (!settings_.landmarks_file.empty()) {
    RUMBO_ASSIGN_OR_RETURN(extras_.landmarks,
                           formats::ReadLandmarks(settings_.landmarks_file, nullptr, true));
  }
  if (settings_.map_latitude != Settings::kUnset) {
    extras_.georeference = {
        {settings_.map_latitude, settings_.map_longitude, settings_.map_altitude},
        settings_.map_yaw};
  }
  if (!settings_.map_file_name.empty()) {
    const std::string& name = settings_.map_file_name;
    absl::StatusOr<Map> map = formats::ReadWholeMap(formats::IsYaml(name) ? name : name + ".yaml",
                                                    settings_.landmarks_file, warn);
    if (map.ok() && !map->grid) map = absl::InvalidArgumentError("it has no grid");
    if (!map.ok())
      return Reworded(
          map.status(),
          "the parameter map_file_name must name a map as map_saver writes it, not a pose graph: ");
    from_ros_ = std::make_shared<const Map>(*std::move(map));
    outputs_.Grid(*from_ros_->grid);
  }
  discards_ = settings_.builds_map() && settings_.map_id.empty() && !is_restart;
  if (is_known()) Want(0);
  return absl::OkStatus();
}

void SiteMap::StartOver() {
  discards_ = true;
  Want(0);
}

bool SiteMap::TakeFromRos(OccupancyGrid grid) {
  if (from_ros_ && (settings_.first_map_only || grid == *from_ros_->grid)) return false;
  if (const absl::Status valid = Validate(grid); !valid.ok()) {
    problems_.Note("map", Level::kError, "ROS's map is left out: " + std::string(valid.message()));
    return false;
  }
  Map map = {std::move(grid), extras_.landmarks, extras_.georeference, {},
             extras_.zones,   extras_.stations};
  if (extras_.grid && OccupiedCrc32(extras_) == OccupiedCrc32(map)) {
    map.faces = CurrentFaces(extras_.faces, *map.grid);
    map.weights = extras_.weights;
  } else if (extras_.grid) {
    port_.Log(
        Level::kWarn,
        "ROS's map has other walls than site_file; its zones and stations are used all the same");
  }
  from_ros_ = std::make_shared<const Map>(std::move(map));
  Want(0);
  return true;
}

void SiteMap::Follow(const std::string& map_id, std::uint64_t version) {
  map_id_ = map_id;
  has_new_frame_ = true;
  Want(version);
}

void SiteMap::Want(std::uint64_t version, std::chrono::milliseconds after) {
  on_server_.reset();
  wanted_version_ = version;
  due_ = std::chrono::steady_clock::now() + after;
  Step();
}

void SiteMap::Step() {
  if (is_asking_ || !due_ || *due_ > std::chrono::steady_clock::now()) return;
  is_asking_ = true;
  due_.reset();
  Settings wanted = settings_;
  wanted.map_id = map_id_;
  wanted.initial_station = wanted_station_;
  port_.InBackground(
      [endpoint = uplink_.endpoint(), settings = std::move(wanted), from_ros = from_ros_,
       version = wanted_version_, discards = discards_] {
        return settings.builds_map()
                   ? Answer::OfDraft(FleetClient(endpoint), settings, from_ros.get(), discards)
                   : Answer::From(FleetClient(endpoint), settings, from_ros.get(), version);
      },
      [this](const absl::StatusOr<Answer>& answer) {
        is_asking_ = false;
        due_ ? Step() : Take(answer);  // Another may have been wanted since.
      });
}

void SiteMap::Take(const absl::StatusOr<Answer>& answer) {
  using std::chrono::milliseconds;
  constexpr milliseconds kAfterRefusal(5000);
  if (!answer.ok()) {
    const bool is_new_server = uplink_.NoteFailure(answer.status());
    const bool is_away = absl::IsUnavailable(answer.status());
    Want(is_away ? wanted_version_ : 0, is_new_server ? milliseconds(0)
                                        : is_away     ? milliseconds(500)
                                                      : kAfterRefusal);
    return;
  }
  uplink_.NoteSuccess();
  discards_ = false;
  const std::string name = formats::Quoted(map_id_);
  if (!answer->ros_from_server || (settings_.publish_map && !answer->grid)) {
    problems_.Note("map", Level::kError,
                   settings_.publish_map
                       ? fmt::format("the server's map {} has no grid to publish", name)
                       : fmt::format("ROS's map is not the server's map {}: their walls do not "
                                     "match. No pose is given until they do; publish_map gives ROS "
                                     "the server's",
                                     name));
    Want(0, kAfterRefusal);
    return;
  }
  problems_.Mend("map");
  const MapInfo& info = answer->info;
  on_server_ = {info.map_id, info.version, info.landmark_count > 0 || settings_.builds_map(),
                *answer->ros_from_server};
  if (!std::exchange(wanted_station_, "").empty()) {
    if (answer->station.ok()) station_ = *answer->ros_from_server * answer->station->map_from_robot;
    if (!answer->station.ok())
      port_.Log(Level::kError,
                "initial_station is ignored: " + std::string(answer->station.status().message()));
  }
  if (!answer->grid) return;
  has_new_frame_ |= published_ && published_->map_from_grid != answer->grid->map_from_grid;
  published_ = answer->grid;
  outputs_.Grid(*published_);
}

bool SiteMap::HasFloorAt(const Pose2& pose) const {
  const std::optional<OccupancyGrid>& grid = from_ros_ ? from_ros_->grid : published_;
  return !grid || settings_.builds_map() || grid->Under({pose.x, pose.y}) == Cell::kFree;
}

}  // namespace rumbo::bridge
