#include <algorithm>
#include <cstring>
#include <limits>

#include "core/base/status_macros.h"
#include "core/map/wall_faces.h"
#include "proto/convert.h"
#include "proto/convert_site.h"
#include "proto/map_chunks.h"
#include "rumbo/v1/map_service.pb.h"

namespace rumbo {
namespace {

constexpr std::size_t kChunkCells = 1 << 20;

int Saturate(std::uint32_t value) {
  return static_cast<int>(std::min<std::uint32_t>(value, std::numeric_limits<int>::max()));
}

void Fill(const Georeference& georeference, v1::Georeference& out) {
  ToProto(georeference.origin, *out.mutable_origin());
  out.set_yaw_rad(georeference.yaw_rad);
}

Georeference GeoreferenceOf(const v1::Georeference& message) {
  return {FromProto(message.origin()), message.yaw_rad()};
}

void AddSite(const Map& map, v1::MapChunk& chunk) {
  for (const Zone& zone : map.zones) *chunk.add_zones() = ToMessage<v1::Zone>(zone);
  for (const Station& station : map.stations)
    *chunk.add_stations() = ToMessage<v1::Station>(station);
  for (std::uint32_t last = 0; const auto& [cell, percent] : map.weights) {
    chunk.add_weight_steps(cell - std::exchange(last, cell));
    chunk.mutable_weight_percents()->push_back(static_cast<char>(percent));
  }
}

absl::Status AppendSite(const v1::MapChunk& chunk, Map& map) {
  std::size_t corners = 0;
  for (const v1::Zone& zone : chunk.zones()) {
    RUMBO_ASSIGN_OR_RETURN(map.zones.emplace_back(), FromMessage<Zone>(zone));
    if (map.zones.size() > kMaxZones) return ValidateSite(map);
  }
  for (const Zone& zone : map.zones) corners += zone.polygon.size();
  if (corners > kMaxCornersInAll) return ValidateSite(map);
  for (const v1::Station& station : chunk.stations()) {
    RUMBO_ASSIGN_OR_RETURN(map.stations.emplace_back(), FromMessage<Station>(station));
    if (map.stations.size() > kMaxStations || map.stations.back().view.size() > kMaxViewSurfaces)
      return ValidateSite(map);
  }
  if (std::cmp_not_equal(chunk.weight_steps_size(), chunk.weight_percents().size()))
    return absl::InvalidArgumentError("weight_steps and weight_percents differ in length");
  for (int i = 0; i < chunk.weight_steps_size(); ++i) {
    const std::uint32_t last = map.weights.empty() ? 0 : map.weights.back().cell;
    map.weights.push_back(
        {last + chunk.weight_steps(i), static_cast<std::uint8_t>(chunk.weight_percents()[i])});
    if (map.weights.size() > kMaxWallWeights) return ValidateSite(map);
  }
  return absl::OkStatus();
}

}  // namespace

void ToProto(const GridGeometry& grid, v1::GridGeometry& out) {
  out.set_width(grid.width);
  out.set_height(grid.height);
  out.set_resolution_m(grid.resolution_m);
  ToProto(grid.map_from_grid, *out.mutable_origin());
}

GridGeometry FromProto(const v1::GridGeometry& grid) {
  return {Saturate(grid.width()), Saturate(grid.height()), grid.resolution_m(),
          FromProto(grid.origin())};
}

void ToProto(const MapInfo& info, v1::MapInfo& out) {
  out.set_map_id(info.map_id);
  out.set_version(info.version);
  out.set_landmark_count(info.landmark_count);
  out.set_uploaded_by(info.uploaded_by);
  if (info.grid) ToProto(*info.grid, *out.mutable_grid());
  if (info.georeference) Fill(*info.georeference, *out.mutable_georeference());
  out.set_unix_s(info.unix_s);
  out.set_author(info.author);
  out.set_note(info.note);
  out.set_held_back(info.held_back);
  out.set_parent_version(info.parent_version);
  out.set_digest(info.digest);
}

MapInfo FromProto(const v1::MapInfo& info) {
  MapInfo result = {.map_id = info.map_id(),
                    .version = info.version(),
                    .landmark_count = info.landmark_count(),
                    .uploaded_by = info.uploaded_by(),
                    .unix_s = info.unix_s(),
                    .author = info.author(),
                    .note = info.note(),
                    .held_back = info.held_back(),
                    .parent_version = info.parent_version(),
                    .digest = info.digest()};
  if (info.has_grid()) result.grid = FromProto(info.grid());
  if (info.has_georeference()) result.georeference = GeoreferenceOf(info.georeference());
  return result;
}

void SplitMap(const Map& map, const std::function<bool(const v1::MapChunk&)>& send) {
  v1::MapChunk chunk;
  if (map.grid) {
    ToProto(*map.grid, *chunk.mutable_grid());
    chunk.set_error_m(map.grid->error_m);
  }
  if (map.georeference) Fill(*map.georeference, *chunk.mutable_georeference());
  for (const Landmark& landmark : map.landmarks) {
    v1::Landmark& message = *chunk.add_landmarks();
    message.set_id(landmark.id);
    message.set_x_m(landmark.position.x);
    message.set_y_m(landmark.position.y);
    message.set_radius_m(landmark.radius_m);
    message.set_is_reflector(landmark.is_reflector);
  }
  for (const auto& [from, to, checksum] : map.faces) {
    v1::WallFace& message = *chunk.add_faces();
    message.set_x1_m(from.x);
    message.set_y1_m(from.y);
    message.set_x2_m(to.x);
    message.set_y2_m(to.y);
    message.set_checksum(checksum);
  }
  AddSite(map, chunk);
  if (!send(chunk) || !map.grid) return;
  chunk.Clear();
  const std::vector<Cell>& cells = map.grid->cells;
  for (std::size_t first = 0; first < cells.size(); first += kChunkCells) {
    chunk.set_cells(&cells[first], std::min(kChunkCells, cells.size() - first));
    if (!send(chunk)) return;
  }
}

absl::Status AppendChunk(const v1::MapChunk& chunk, Map& map) {
  for (const v1::Landmark& landmark : chunk.landmarks()) {
    map.landmarks.push_back({landmark.id(),
                             {landmark.x_m(), landmark.y_m()},
                             landmark.radius_m(),
                             landmark.is_reflector()});
    if (map.landmarks.size() > kMaxLandmarks) return Validate(map);
  }
  for (const v1::WallFace& face : chunk.faces()) {
    map.faces.push_back({{face.x1_m(), face.y1_m()}, {face.x2_m(), face.y2_m()}, face.checksum()});
    if (map.faces.size() > kMaxWallFaces) return Validate(map);
  }
  RUMBO_RETURN_IF_ERROR(AppendSite(chunk, map));
  if (chunk.has_georeference()) map.georeference = GeoreferenceOf(chunk.georeference());
  if (chunk.has_grid()) {
    if (map.grid) return absl::InvalidArgumentError("grid must be in the first chunk only");
    map.grid = OccupancyGrid{FromProto(chunk.grid()), {}, chunk.error_m()};
    RUMBO_RETURN_IF_ERROR(ValidateGeometry(*map.grid));
    map.grid->cells.reserve(map.grid->size());
  }
  if (chunk.cells().empty()) return absl::OkStatus();
  if (!map.grid) return absl::InvalidArgumentError("grid must come before cells");
  std::vector<Cell>& cells = map.grid->cells;
  const std::size_t first = cells.size();
  if (chunk.cells().size() > map.grid->size() - first) {
    return absl::InvalidArgumentError("cells has more values than width times height");
  }
  cells.resize(first + chunk.cells().size());
  std::memcpy(&cells[first], chunk.cells().data(), chunk.cells().size());
  return absl::OkStatus();
}

}  // namespace rumbo
