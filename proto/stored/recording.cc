#include "proto/stored/recording.h"

#include "core/base/status_macros.h"
#include "proto/convert.h"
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

}  // namespace rumbo::stored
