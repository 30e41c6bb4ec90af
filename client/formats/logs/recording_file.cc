#include "client/formats/logs/recording_file.h"

#include <fmt/core.h>

#include "client/formats/files.h"
#include "core/base/status_macros.h"
#include "proto/stored/map_record.h"
#include "proto/stored/record.h"

namespace rumbo::formats {

bool IsRecording(const Path& path) {
  return ReadStart(path, stored::kMagic.size()) == stored::kMagic;
}

absl::Status ReadRecording(const Path& path, const Warn& warn,
                           const std::function<absl::Status(stored::Piece, const Map&)>& take) {
  RUMBO_ASSIGN_OR_RETURN(const std::string file, ReadFile(path, 512 << 20));
  Map map;
  std::optional<std::uint64_t> next_serial;
  for (std::string_view rest = file; !rest.empty();) {
    const std::string place =
        fmt::format("{}: the record at byte {} ", path.string(), file.size() - rest.size());
    const absl::StatusOr<stored::Header> header = stored::ReadHeader(rest);
    if (rest.size() < (header.ok() ? header->record_bytes : stored::kHeaderBytes)) {
      warn(place + "is cut short");
      break;
    }
    if (!header.ok()) return Reworded(header.status(), place);
    const std::string_view record = rest.substr(0, header->record_bytes);
    rest.remove_prefix(record.size());
    if (header->kind == stored::Kind::kMap) {
      absl::StatusOr<Map> next = stored::DecodeMap(record);
      if (!next.ok()) return Reworded(next.status(), place);
      map = *std::move(next);
      continue;
    }
    absl::StatusOr<stored::Piece> piece = stored::DecodePiece(record);
    if (!piece.ok()) return Reworded(piece.status(), place);
    if (piece->serial == next_serial) {
      piece->start.reset();
    } else if (!piece->start) {
      warn(place + "follows a gap, and is left out");
      continue;
    }
    next_serial = piece->serial + 1;
    RUMBO_RETURN_IF_ERROR(take(*std::move(piece), map));
  }
  return absl::OkStatus();
}

}  // namespace rumbo::formats
