#include "client/formats/maps/map_files.h"

#include "client/formats/files.h"
#include "client/formats/maps/grid_files.h"
#include "core/status_macros.h"

namespace rumbo::formats {

absl::Status WriteMap(const Map& map, const Path& folder) {
  RUMBO_RETURN_IF_ERROR(MakeFolder(folder));
  if (map.grid) RUMBO_RETURN_IF_ERROR(WriteGrid(*map.grid, folder / "map.yaml"));
  return absl::OkStatus();
}

}  // namespace rumbo::formats
