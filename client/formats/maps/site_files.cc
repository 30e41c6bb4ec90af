#include "client/formats/maps/site_files.h"

#include <fmt/core.h>

#include <map>

#include "client/formats/text/csv_reader.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {

absl::Status ReadViews(const Path& path, std::span<const std::uint64_t> ids,
                       std::vector<Station>& stations, const Warn& warn) {
  RUMBO_ASSIGN_OR_RETURN(CsvReader row, CsvReader::Open(path, {"view", "x1", "y1", "x2", "y2"}));
  std::map<std::uint64_t, Station> views;
  for (const std::uint64_t id : ids) {
    if (id != 0) views[id].name = "any";
  }
  while (row.Next()) {
    const std::optional<std::uint64_t> id = row.Id("view");
    if (!id) row.Fail("view is missing");
    const Station::Surface surface = {{row.Finite("x1"), row.Finite("y1")},
                                      {row.Finite("x2"), row.Finite("y2")}};
    const auto found = views.find(id.value_or(0));
    if (found == views.end()) continue;
    found->second.view.push_back(surface);
    if (const absl::Status invalid = Validate(found->second); !invalid.ok())
      row.Fail(std::string(invalid.message()));
  }
  RUMBO_RETURN_IF_ERROR(row.status());
  for (std::size_t i = 0; i < ids.size(); ++i) {
    stations[i].view = views[ids[i]].view;
    if (ids[i] != 0 && stations[i].view.empty() && warn)
      warn(Located(path, 0,
                   fmt::format("no row has view {}, so the station {} gives no pose of its own",
                               ids[i], Quoted(stations[i].name))));
  }
  return absl::OkStatus();
}

std::string FormatViews(const std::vector<Station>& stations) {
  std::string text = "view,x1,y1,x2,y2\n";
  for (std::size_t i = 0; i < stations.size(); ++i) {
    for (const auto& [from, to] : stations[i].view)
      text += fmt::format("{},{},{},{},{}\n", i + 1, from.x, from.y, to.x, to.y);
  }
  return text;
}

absl::StatusOr<std::vector<WallWeight>> ReadWeights(const Path& path, const OccupancyGrid& grid) {
  RUMBO_ASSIGN_OR_RETURN(CsvReader row, CsvReader::Open(path, {"column", "row", "percent"}));
  std::map<std::uint32_t, std::uint8_t> percents;
  while (row.Next()) {
    const auto whole = [&row](const char* name, std::uint64_t most) {
      const std::optional<std::uint64_t> number = row.Id(name);
      if (!number || *number > most) row.Fail(fmt::format("{} must be from 0 to {}", name, most));
      return static_cast<int>(std::min(number.value_or(0), most));
    };
    const int x = whole("column", kMaxGridSide);
    const int y = whole("row", kMaxGridSide);
    const int percent = whole("percent", 100);
    if (grid.At(x, y) == Cell::kOccupied) percents[grid.Index(x, y)] = percent;
    if (percents.size() > kMaxWallWeights)
      row.Fail(fmt::format("more than the limit of {} weights", kMaxWallWeights));
  }
  RUMBO_RETURN_IF_ERROR(row.status());
  std::vector<WallWeight> weights;
  weights.reserve(percents.size());
  for (const auto& [cell, percent] : percents) weights.push_back({cell, percent});
  return weights;
}

std::string FormatWeights(const Map& map) {
  std::string text = "column,row,percent\n";
  for (const auto& [cell, percent] : map.weights)
    text += fmt::format("{},{},{}\n", cell % map.grid->width, cell / map.grid->width, percent);
  return text;
}

}  // namespace rumbo::formats
