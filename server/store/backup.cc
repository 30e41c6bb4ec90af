#include "server/store/backup.h"

#include <algorithm>
#include <cstring>
#include <set>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/stored/checkpoint.h"
#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"
#include "server/options.h"

namespace rumbo::server {
namespace {

using Entry = stored::v1::BackupEntry;

constexpr std::size_t kPageSize = 1000;
constexpr std::size_t kMostEvents = 1'000'000;
constexpr std::size_t kMostRecordBytes = 512 * kMebibyte;
// Below the fence of any claim, so the write holds only where no server has the robot.
constexpr std::uint64_t kLowestFence = 1;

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

  absl::Status WriteMaps() {
    RUMBO_ASSIGN_OR_RETURN(const auto maps, store_.ListMaps());
    for (const auto& [map_id, info, latest] : maps) {
      RUMBO_ASSIGN_OR_RETURN(auto versions, store_.ListMapVersions(map_id));
      // The latest comes first, or robots would follow a restore through all the others.
      std::ranges::sort(versions, std::ranges::greater());
      for (const std::uint64_t version : versions) {
        if (!seen_.emplace(map_id, version).second) continue;
        Entry entry;
        Entry::MapVersion& map = *entry.mutable_map_version();
        map.set_map_id(map_id);
        map.set_version(version);
        map.set_info(info);
        RUMBO_ASSIGN_OR_RETURN(*map.mutable_map(), store_.LoadMap(map_id, version));
        if (map.map().empty()) continue;  // It was deleted just now.
        if (version == latest) {
          RUMBO_ASSIGN_OR_RETURN(const Store::Changes changes, store_.LoadMapChanges(map_id));
          map.set_changes(changes.record);
        }
        RUMBO_RETURN_IF_ERROR(Write(entry));
        ++counts_.map_versions;
      }
    }
    return absl::OkStatus();
  }

  absl::Status WriteSessions() {
    for (std::string after;;) {
      RUMBO_ASSIGN_OR_RETURN(const auto page, store_.List(after, kPageSize));
      if (page.empty()) return absl::OkStatus();
      after = page.back().id;
      for (const Store::Listed& row : page) {
        RUMBO_ASSIGN_OR_RETURN(auto pieces, store_.LoadRecording(row.id));
        RUMBO_ASSIGN_OR_RETURN(const Store::Saved saved, store_.Load(row.id));
        if (saved.summary.empty()) continue;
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
    for (const char* kind : kEventKindNames) {
      RUMBO_ASSIGN_OR_RETURN(const auto events, store_.LoadEvents(kind, kMostEvents));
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

absl::Status Restore(const Entry::Session& session, Store& store, BackupCounts& counts) {
  RUMBO_ASSIGN_OR_RETURN(const Store::Saved there, store.Load(session.robot_id()));
  std::vector<bool> held = {false};
  if (there.summary.empty()) {
    const Store::Write write = {
        session.robot_id(),
        stored::DecodeCheckpoint(session.checkpoint()).value_or(stored::Checkpoint{}).run_id,
        kLowestFence,
        session.checkpoint(),
        session.summary(),
        {session.pieces().begin(), session.pieces().end()},
        kMostRecordBytes};
    RUMBO_ASSIGN_OR_RETURN(held, store.Save({&write, 1}));
  }
  ++(held[0] ? counts.robots : counts.robots_kept);
  return absl::OkStatus();
}

absl::Status Restore(const Entry::MapVersion& map, Store& store, BackupCounts& counts) {
  RUMBO_ASSIGN_OR_RETURN(const bool added,
                         store.RestoreMap(map.map_id(), map.version(), map.info(), map.map()));
  if (added) {
    ++counts.map_versions;
    return map.changes().empty() ? absl::OkStatus()
                                 : store.SaveMapChanges(map.map_id(), {0, map.changes()}).status();
  }
  RUMBO_ASSIGN_OR_RETURN(const Store::MapHead there, store.FindMap(map.map_id(), map.version()));
  if (!map.map().starts_with(there.head))
    counts.conflicts.push_back(
        absl::StrCat("version ", map.version(), " of map \"", map.map_id(), "\""));
  return absl::OkStatus();
}

absl::Status Restore(const Entry::Events& events, Store& store, BackupCounts& counts) {
  RUMBO_ASSIGN_OR_RETURN(const auto there, store.LoadEvents(events.kind(), kMostEvents));
  const std::set<std::string_view> known(there.begin(), there.end());
  std::vector<std::string> lacking(events.events().begin(), events.events().end());
  std::erase_if(lacking, [&known](const std::string& event) { return known.contains(event); });
  counts.events += lacking.size();
  return store.AddEvents(events.kind(), lacking, kMostEvents);
}

absl::Status Restore(const Entry::Shelved& shelved, Store& store) {
  const Store::Edit edit = {shelved.shelf(), shelved.key(), shelved.record(), 0};
  return store.Apply({&edit, 1}).status();
}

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

absl::StatusOr<BackupCounts> WriteBackup(Store& store, std::FILE* file, const std::string& name) {
  return Writer(store, file, name).WriteAll();
}

absl::StatusOr<BackupCounts> RestoreBackup(std::FILE* file, const std::string& name, Store& store) {
  BackupCounts counts;
  for (std::size_t count = 0, offset = 0;; ++count) {
    Entry entry;
    absl::StatusOr<std::size_t> size = ReadEntry(file, entry);
    if (size.ok() && entry.has_count() && entry.count() != count)
      size = stored::Corrupt("records before it are missing");
    if (!size.ok()) {
      return Reworded(
          size.status(), absl::StrCat(name, ": the record at byte ", offset, " "),
          count == 0 ? "; is it a file from `rumbo backup`?" : "; those before it were restored");
    }
    offset += *size;
    if (entry.has_count()) return counts;
    if (entry.has_session()) RUMBO_RETURN_IF_ERROR(Restore(entry.session(), store, counts));
    if (entry.has_map_version()) RUMBO_RETURN_IF_ERROR(Restore(entry.map_version(), store, counts));
    if (entry.has_shelved()) RUMBO_RETURN_IF_ERROR(Restore(entry.shelved(), store));
    if (entry.has_events()) RUMBO_RETURN_IF_ERROR(Restore(entry.events(), store, counts));
  }
}

}  // namespace rumbo::server
