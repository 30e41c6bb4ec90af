#include <algorithm>
#include <cstring>
#include <set>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/stored/checkpoint.h"
#include "proto/stored/map_record.h"
#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"
#include "server/options.h"
#include "server/store/backup.h"

namespace rumbo::server {
namespace {

using Entry = stored::v1::BackupEntry;

constexpr std::size_t kMostRecordBytes = 512 * kMebibyte;
constexpr std::size_t kBytesAtOnce = 4 * kMebibyte;
// Below the fence of any claim, so the write holds only where no server has the robot.
constexpr std::uint64_t kLowestFence = 1;

double TimeOfEvent(const std::string& record) {
  v1::Event event;
  return Unseal(stored::Kind::kEvent, record, event).ok() ? event.unix_s() : 0;
}

double TimeOfMap(const std::string& info) {
  return stored::DecodeMapInfo(info).value_or(MapInfo{}).unix_s;
}

class Restorer {
 public:
  explicit Restorer(Store& store) : store_(store) {}

  absl::Status Take(const Entry& entry) {
    if (entry.has_session()) return Take(entry.session());
    RUMBO_RETURN_IF_ERROR(Flush());
    if (entry.has_map_version()) return Take(entry.map_version());
    if (entry.has_events()) return Take(entry.events());
    if (!entry.has_shelved()) return absl::OkStatus();
    const Entry::Shelved& shelved = entry.shelved();
    const Store::Edit edit = {shelved.shelf(), shelved.key(), shelved.record(), 0};
    return store_.Apply({&edit, 1}).status();
  }

  // Robots are written many at a time, as each write waits for the disk.
  absl::Status Flush() {
    if (writes_.empty()) return absl::OkStatus();
    RUMBO_ASSIGN_OR_RETURN(const std::vector<bool> held, store_.Save(writes_));
    for (const bool is_held : held) ++(is_held ? counts_.robots : counts_.robots_kept);
    writes_.clear();
    bytes_ = 0;
    return absl::OkStatus();
  }

  const BackupCounts& counts() const { return counts_; }

 private:
  absl::Status Take(const Entry::Session& session) {
    RUMBO_ASSIGN_OR_RETURN(const Store::Saved there, store_.Load(session.robot_id()));
    if (!there.summary.empty()) {
      ++counts_.robots_kept;
      return absl::OkStatus();
    }
    writes_.push_back(
        {session.robot_id(),
         stored::DecodeCheckpoint(session.checkpoint()).value_or(stored::Checkpoint{}).run_id,
         kLowestFence,
         session.checkpoint(),
         session.summary(),
         {session.pieces().begin(), session.pieces().end()},
         kMostRecordBytes});
    bytes_ += session.ByteSizeLong();
    return bytes_ < kBytesAtOnce ? absl::OkStatus() : Flush();
  }

  // The numbers of a store that has started over say nothing of age, so the times decide.
  absl::Status Take(const Entry::MapVersion& map) {
    const std::string name =
        absl::StrCat("version ", map.version(), " of map \"", map.map_id(), "\"");
    RUMBO_ASSIGN_OR_RETURN(const Store::MapHead live, store_.FindMap(map.map_id(), 0));
    const bool is_older = TimeOfMap(map.info()) < TimeOfMap(live.info);
    RUMBO_ASSIGN_OR_RETURN(
        const bool added,
        store_.RestoreMap(
            map.map_id(), map.version(), map.info(), map.map(),
            is_older || map.held_back() ? std::nullopt : std::optional(live.version)));
    if (!added) {
      RUMBO_ASSIGN_OR_RETURN(const Store::MapHead there,
                             store_.FindMap(map.map_id(), map.version()));
      if (!map.map().starts_with(there.head)) counts_.conflicts.push_back(name);
      return absl::OkStatus();
    }
    ++counts_.map_versions;
    if (is_older && !map.held_back() && map.version() > live.version)
      counts_.held_back.push_back(name);
    return map.changes().empty() || is_older
               ? absl::OkStatus()
               : store_.SaveMapChanges(map.map_id(), {0, map.changes()}).status();
  }

  absl::Status Take(const Entry::Events& events) {
    RUMBO_ASSIGN_OR_RETURN(const auto there, store_.LoadEvents(events.kind(), kMostBackedUpEvents));
    const std::set<std::string_view> known(there.begin(), there.end());
    const double newest_s = there.empty() ? 0 : TimeOfEvent(there.back());
    std::vector<std::string> older;
    std::vector<std::string> newer;
    for (const std::string& event : events.events()) {
      if (!known.contains(event)) (TimeOfEvent(event) < newest_s ? older : newer).push_back(event);
    }
    counts_.events += older.size() + newer.size();
    RUMBO_RETURN_IF_ERROR(store_.AddOlderEvents(events.kind(), older));
    return store_.AddEvents(events.kind(), newer, kMostBackedUpEvents);
  }

  Store& store_;
  BackupCounts counts_;
  std::vector<Store::Write> writes_;
  std::size_t bytes_ = 0;
};

// It grows with what is really there, whatever the header claims.
absl::Status ReadUpTo(std::size_t bytes, std::FILE* file, std::string& record) {
  while (record.size() < bytes) {
    const std::size_t had = record.size();
    record.resize(std::min(bytes, 2 * had + kMebibyte));
    if (std::fread(&record[had], record.size() - had, 1, file) == 1) continue;
    return absl::DataLossError(std::ferror(file) != 0
                                   ? absl::StrCat("cannot be read: ", std::strerror(errno))
                                   : "is cut short");
  }
  return absl::OkStatus();
}

// Returns its size.
absl::StatusOr<std::size_t> ReadEntry(std::FILE* file, Entry& entry) {
  std::string record;
  RUMBO_RETURN_IF_ERROR(ReadUpTo(stored::kHeaderBytes, file, record));
  RUMBO_ASSIGN_OR_RETURN(const stored::Header header, stored::ReadHeader(record));
  if (header.record_bytes > kMostRecordBytes)
    return stored::Corrupt("it is past the limit of 512 MiB");
  RUMBO_RETURN_IF_ERROR(ReadUpTo(header.record_bytes, file, record));
  RUMBO_RETURN_IF_ERROR(Unseal(stored::Kind::kBackupEntry, record, entry));
  return record.size();
}

}  // namespace

absl::StatusOr<BackupCounts> RestoreBackup(std::FILE* file, const std::string& name, Store& store) {
  Restorer restorer(store);
  for (std::size_t count = 0, offset = 0;; ++count) {
    Entry entry;
    absl::StatusOr<std::size_t> size = ReadEntry(file, entry);
    if (size.ok() && entry.has_count() && entry.count() != count)
      size = stored::Corrupt("records before it are missing");
    if (!size.ok()) {
      RUMBO_RETURN_IF_ERROR(restorer.Flush());
      return Reworded(
          size.status(), absl::StrCat(name, ": the record at byte ", offset, " "),
          count == 0 ? "; is it a file from `rumbo backup`?" : "; those before it were restored");
    }
    offset += *size;
    RUMBO_RETURN_IF_ERROR(restorer.Take(entry));
    if (entry.has_count()) return restorer.counts();
  }
}

}  // namespace rumbo::server
