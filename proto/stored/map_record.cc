#include "proto/stored/map_record.h"

#include <zlib.h>

#include <cstring>

#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/map_chunks.h"
#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"

namespace rumbo::stored {

std::string EncodeMap(const Map& map) {
  v1::Map message;
  SplitMap(map, [&message](const rumbo::v1::MapChunk& first) {
    *message.mutable_head() = first;
    return false;
  });
  if (map.grid) {
    const std::vector<Cell>& cells = map.grid->cells;
    uLongf size = compressBound(cells.size());
    std::string& packed = *message.mutable_cells();
    packed.resize(size);
    compress2(reinterpret_cast<Bytef*>(packed.data()), &size,
              reinterpret_cast<const Bytef*>(cells.data()), cells.size(), Z_BEST_SPEED);
    packed.resize(size);
  }
  return Seal(Kind::kMap, message);
}

absl::StatusOr<Map> DecodeMap(std::string_view record) {
  v1::Map message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kMap, record, message));
  Map map;
  absl::Status status = AppendChunk(message.head(), map);
  if (status.ok() && map.grid) {
    uLongf size = map.grid->size();
    map.grid->cells.resize(size);
    if (uncompress(reinterpret_cast<Bytef*>(map.grid->cells.data()), &size,
                   reinterpret_cast<const Bytef*>(message.cells().data()),
                   message.cells().size()) != Z_OK ||
        size != map.grid->size()) {
      return Corrupt("its cells do not fill its grid");
    }
  }
  status.Update(Validate(map));
  if (!status.ok()) return Corrupt(std::string(status.message()));
  return map;
}

std::uint64_t DigestOf(std::string_view record) {
  std::uint64_t length_and_checksum = 0;
  if (record.size() >= kHeaderBytes)
    std::memcpy(&length_and_checksum, &record[kHeaderBytes / 2], kHeaderBytes / 2);
  return length_and_checksum;
}

std::string EncodeMapInfo(const MapInfo& info) {
  rumbo::v1::MapInfo message;
  ToProto(info, message);
  return Seal(Kind::kMapInfo, message);
}

absl::StatusOr<MapInfo> DecodeMapInfo(std::string_view record) {
  rumbo::v1::MapInfo message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kMapInfo, record, message));
  return rumbo::FromProto(message);
}

}  // namespace rumbo::stored
