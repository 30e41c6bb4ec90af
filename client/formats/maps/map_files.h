#pragma once

#include "absl/status/statusor.h"
#include "client/formats/files.h"
#include "core/map/map.h"

namespace rumbo::formats {

// A CSV file with id, x, y and optionally radius and reflector.
absl::StatusOr<std::vector<Landmark>> ReadLandmarks(const Path& path, const Warn& warn = nullptr,
                                                    bool may_be_empty = false);
std::string FormatLandmarks(const std::vector<Landmark>& landmarks);

// By its ending, in either case.
bool IsYaml(const Path& path);

// Either path may be empty. The YAML file brings the parts that it names, but `landmarks_csv` takes
// the place of its landmarks.
absl::StatusOr<Map> ReadMap(const Path& grid_yaml, const Path& landmarks_csv, const Warn& warn);

// For a map that is to be passed on. It also takes the landmarks.csv beside a map.yaml that names
// none, as releases before 0.3 wrote them.
absl::StatusOr<Map> ReadWholeMap(const Path& grid_yaml, const Path& landmarks_csv,
                                 const Warn& warn);

// The YAML file, and those that it names.
std::vector<NamedFile> FilesOf(const Map& map, const Path& yaml_name = "map.yaml");

// Writes those into a folder, which is made if need be. It removes what an earlier map left there.
absl::Status WriteMap(const Map& map, const Path& folder);
// The same under another name, with which those of its other files begin.
absl::Status WriteMapAs(const Map& map, const Path& yaml);

}  // namespace rumbo::formats
