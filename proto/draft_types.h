#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "proto/types.h"

// The messages of draft_service.proto as plain types. Their fields are described there.
namespace rumbo {

struct DraftSettings {
  std::string map_id;
  std::string base_map_id;
  std::uint64_t base_version = 0;
  bool blank = false;
  double resolution_m = 0;
  std::vector<std::string> robot_ids;
};

struct Draft {
  std::string map_id;
  std::string base_map_id;
  std::uint64_t base_version = 0;
  double resolution_m = 0;
  std::vector<std::string> robot_ids;
  std::string started_by;
  double started_unix_s = 0;
};

struct DraftQuery {
  std::string map_id;
  std::string frame;
  bool summary_only = false;
  std::uint64_t known_revision = 0;
  bool refined = false;
};

struct DraftView {
  struct Frame {
    std::string name;
    std::vector<std::string> robot_ids;
    double driven_m = 0;
  };
  struct OpenLoop {
    Point2 earlier;
    Point2 later;
  };

  Draft draft;
  std::vector<Frame> frames;
  std::string frame;
  std::uint32_t loops = 0;
  std::vector<OpenLoop> open_loops;
  std::vector<Point2> thin;
  double used_share = 0;
  bool is_behind = false;
  std::uint64_t revision = 0;
  Map map;
};

struct FinishedDraft {
  MapInfo info;
  std::vector<std::string> warnings;
};

}  // namespace rumbo
