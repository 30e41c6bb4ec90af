#pragma once

#include <vector>

#include "client/cli/command.h"
#include "client/cli/json.h"
#include "proto/types.h"

namespace rumbo::cli {

void PrintMaps(const std::vector<MapInfo>& maps, bool as_json);

void PrintZones(const std::vector<Zone>& zones);
Json ZonesJson(const std::vector<Zone>& zones);

// --note and --hold-back.
void DeclareVersionOptions(const Command& command, VersionOptions& options);

// A map that is named on the command line: on a server, or as files.
struct MapSource {
  void Declare(const Command& command);
  bool is_file() const;
  absl::StatusOr<Map> Load() const;

  std::string name;
  Endpoint server;
  std::uint64_t version = 0;
};

}  // namespace rumbo::cli
