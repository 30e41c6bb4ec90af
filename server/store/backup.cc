#include "server/store/backup.h"

#include <algorithm>
#include <cstring>
#include <set>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/stored/map_record.h"
#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"
#include "server/fleet/event_log.h"

namespace rumbo::server {
namespace {

using Entry = stored::v1::BackupEntry;

constexpr std::size_t kPageSize = 1000;

absl::Status FileFailure(const std::string& name, const char* action) {
  return absl::UnavailableError(
      absl::StrCat(name, ": cannot ", action, ": ", std::strerror(errno)));
}

class Writer {
 public:
  Writer(Store& store, std::FILE* file, const std::string& name)
      : store_(store), file_(file), name_(name) {}

  // Maps come first, so that a robot which resumes during a restore finds its own. They come last
  // too, for any version that a robot has moved to meanwhile.
  absl::StatusOr<BackupCounts> WriteAll() {
    for (const auto part : {&Writer::WriteMaps, &Writer::WriteSessions, &Writer::WriteShelves,
                            &Writer::WriteMaps, &Writer::WriteEvents})
      RUMBO_RETURN_IF_ERROR((this->*part)());
    Entry end;
    end.set_count(written_);
    RUMBO_RETURN_IF_ERROR(Write(end));
    if (std::fflush(file_) != 0) return FileFailure(name_, "write");
    return counts_;
  }

 private:
  absl::Status Write(const Entry& entry) {
    const std::string record = Seal(stored::Kind::kBackupEntry, entry);
    ++written_;
    return std::fwrite(record.data(), record.size(), 1, file_) == 1 ? absl::OkStatus()
                                                                    : FileFailure(name_, "write");
  }

  // One from a newer release is copied as it is.
  bool IsSound(const std::string& record, const std::string& what) {
    const absl::Status status = stored::CheckSeal(record);
    if (!absl::IsDataLoss(status)) return true;
    counts_.damaged.push_back(absl::StrCat(what, " ", status.message()));
    return false;
  }

  absl::Status WriteMaps() {
    RUMBO_ASSIGN_OR_RETURN(const auto maps, store_.ListMaps());
    for (const Store::Listed& latest : maps) {
      RUMBO_ASSIGN_OR_RETURN(auto versions, store_.ListMapVersions(latest.id));
      // The latest comes first, or robots would follow a restore through all the others.
      std::ranges::sort(versions, std::ranges::greater(), [&latest](std::uint64_t version) {
        return version == latest.map_version ? UINT64_MAX : version;
      });
      for (const std::uint64_t version : versions) {
        if (seen_.emplace(latest.id, version).second)
          RUMBO_RETURN_IF_ERROR(WriteMap(latest, version));
      }
    }
    return absl::OkStatus();
  }

  absl::Status WriteMap(const Store::Listed& latest, std::uint64_t version) {
    Entry entry;
    Entry::MapVersion& map = *entry.mutable_map_version();
    map.set_map_id(latest.id);
    map.set_version(version);
    map.set_held_back(version > latest.map_version);
    RUMBO_ASSIGN_OR_RETURN(const Store::MapHead found, store_.FindMap(latest.id, version));
    map.set_info(found.info.empty() ? stored::EncodeMapInfo({latest.id}) : found.info);
    RUMBO_ASSIGN_OR_RETURN(*map.mutable_map(), store_.LoadMap(latest.id, version));
    // An empty one was deleted just now.
    if (map.map().empty() ||
        !IsSound(map.map(), absl::StrCat("version ", version, " of map \"", latest.id, "\"")))
      return absl::OkStatus();
    if (version == latest.map_version) {
      map.set_info(latest.record);
      RUMBO_ASSIGN_OR_RETURN(const Store::Changes changes, store_.LoadMapChanges(latest.id));
      map.set_changes(changes.record);
    }
    ++counts_.map_versions;
    return Write(entry);
  }

  absl::Status WriteSessions() {
    for (std::string after;;) {
      RUMBO_ASSIGN_OR_RETURN(const auto page, store_.List(after, kPageSize));
      if (page.empty()) return absl::OkStatus();
      after = page.back().id;
      for (const Store::Listed& row : page) {
        RUMBO_ASSIGN_OR_RETURN(auto pieces, store_.LoadRecording(row.id));
        RUMBO_ASSIGN_OR_RETURN(const Store::Saved saved, store_.Load(row.id));
        if (saved.summary.empty() ||
            !IsSound(saved.checkpoint, absl::StrCat("the checkpoint of robot \"", row.id, "\"")))
          continue;
        Entry entry;
        Entry::Session& session = *entry.mutable_session();
        session.set_robot_id(row.id);
        session.set_checkpoint(saved.checkpoint);
        session.set_summary(saved.summary);
        for (std::string& piece : pieces) session.add_pieces(std::move(piece));
        RUMBO_RETURN_IF_ERROR(Write(entry));
        ++counts_.robots;
      }
    }
  }

  absl::Status WriteShelves() {
    RUMBO_ASSIGN_OR_RETURN(auto shelves, store_.ListShelves());
    std::ranges::sort(shelves);  // An index comes before the shelves that it names.
    for (const std::string& shelf : shelves) {
      RUMBO_RETURN_IF_ERROR(store_.ForEachEntry(shelf, 0, [&](Store::Entry& found) {
        // A row of records is checked by its first.
        const auto header = stored::ReadHeader(found.record);
        const std::size_t first_bytes = header.ok() ? header->record_bytes : 0;
        if (!IsSound(found.record.substr(0, first_bytes),
                     absl::StrCat("\"", found.key, "\" among the ", shelf)))
          return absl::OkStatus();
        Entry entry;
        entry.mutable_shelved()->set_shelf(shelf);
        entry.mutable_shelved()->set_key(std::move(found.key));
        entry.mutable_shelved()->set_record(std::move(found.record));
        return Write(entry);
      }));
    }
    return absl::OkStatus();
  }

  absl::Status WriteEvents() {
    for (const char* kind : EventLog::ListNames()) {
      RUMBO_ASSIGN_OR_RETURN(const auto events, store_.LoadEvents(kind, kMostBackedUpEvents));
      Entry entry;
      entry.mutable_events()->set_kind(kind);
      entry.mutable_events()->mutable_events()->Add(events.begin(), events.end());
      RUMBO_RETURN_IF_ERROR(Write(entry));
      counts_.events += events.size();
    }
    return absl::OkStatus();
  }

  Store& store_;
  std::FILE* file_;
  const std::string& name_;
  std::set<std::pair<std::string, std::uint64_t>> seen_;
  std::uint64_t written_ = 0;
  BackupCounts counts_;
};

}  // namespace

absl::StatusOr<BackupCounts> WriteBackup(Store& store, std::FILE* file, const std::string& name) {
  return Writer(store, file, name).WriteAll();
}

}  // namespace rumbo::server
