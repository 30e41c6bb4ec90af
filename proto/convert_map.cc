#include <algorithm>
#include <cstring>
#include <limits>

#include "core/base/status_macros.h"
#include "core/map/wall_faces.h"
#include "proto/convert.h"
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
}

MapInfo FromProto(const v1::MapInfo& info) {
  MapInfo result = {.map_id = info.map_id(),
                    .version = info.version(),
                    .landmark_count = info.landmark_count(),
                    .uploaded_by = info.uploaded_by()};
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
