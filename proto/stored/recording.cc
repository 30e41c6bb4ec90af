#include "proto/stored/recording.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/stored/map_record.h"
#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"

namespace rumbo::stored {

absl::StatusOr<Piece> DecodePiece(std::string_view record) {
  v1::Piece message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kPiece, record, message));
  Piece piece = {.serial = message.serial()};
  if (message.has_start()) {
    RUMBO_ASSIGN_OR_RETURN(piece.start, FromProto(message.start()));
  }
  for (const rumbo::v1::Reading& reading : message.readings())
    piece.readings.push_back(rumbo::FromProto(reading));
  return piece;
}

absl::Status ForEachPiece(std::string_view file,
                          const std::function<void(const std::string&)>& warn,
                          const std::function<absl::Status(Piece, const Map&)>& take) {
  Map map;
  std::optional<std::uint64_t> next_serial;
  std::optional<std::pair<std::string, std::uint64_t>> of_map;  // Nothing until a piece is on it.
  for (std::string_view rest = file; !rest.empty();) {
    const std::string place = absl::StrCat("the record at byte ", file.size() - rest.size(), " ");
    const absl::StatusOr<Header> header = ReadHeader(rest);
    if (rest.size() < (header.ok() ? header->record_bytes : kHeaderBytes)) {
      warn(place + "is cut short");
      break;
    }
    if (!header.ok()) return Reworded(header.status(), place);
    const std::string_view record = rest.substr(0, header->record_bytes);
    rest.remove_prefix(record.size());
    if (header->kind == Kind::kMap) {
      absl::StatusOr<Map> next = DecodeMap(record);
      if (!next.ok()) return Reworded(next.status(), place);
      map = *std::move(next);
      of_map.reset();
      continue;
    }
    absl::StatusOr<Piece> piece = DecodePiece(record);
    if (!piece.ok()) return Reworded(piece.status(), place);
    if (piece->serial == next_serial) {
      piece->start.reset();
    } else if (!piece->start) {
      warn(place + "follows a gap, and is left out");
      continue;
    } else {
      const std::pair named(piece->start->config.map_id, piece->start->config.map_version);
      if (std::exchange(of_map, named).value_or(named) != named) map = {};
    }
    next_serial = piece->serial + 1;
    RUMBO_RETURN_IF_ERROR(take(*std::move(piece), map));
  }
  return absl::OkStatus();
}

}  // namespace rumbo::stored
