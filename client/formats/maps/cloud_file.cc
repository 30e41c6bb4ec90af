#include "client/formats/maps/cloud_file.h"

#include <fmt/core.h>

#include "core/base/status_macros.h"

namespace rumbo::formats {

absl::Status WriteCloud(std::span<const CloudCell> cloud, const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(path));
  file.Write(fmt::format("ply\nformat ascii 1.0\nelement vertex {}\n", cloud.size()));
  file.Write("property float x\nproperty float y\nproperty float z\nend_header\n");
  for (const CloudCell& cell : cloud)
    file.Write(fmt::format("{:.3f} {:.3f} 0\n", cell.mean.x, cell.mean.y));
  return file.Close();
}

}  // namespace rumbo::formats
