#include <algorithm>
#include <mutex>
#include <utility>

#include "core/base/status_macros.h"
#include "server/store/sqlite_schema.h"
#include "server/store/store.h"

namespace rumbo::server {
namespace {

constexpr double kReopenS = 5;

using Rows = std::vector<Sqlite::Row>;

std::int64_t Signed(std::uint64_t number) { return static_cast<std::int64_t>(number); }
std::int64_t Now() { return static_cast<std::int64_t>(UnixSeconds()); }

class SqliteStore final : public Store {
 public:
  explicit SqliteStore(std::string path) : path_(std::move(path)) { Open(); }

  absl::Status CheckOpen() override {
    const std::scoped_lock lock(mutex_);
    return opening_;
  }

  // Waiting will not mend a wrong path, or another program's file.
  bool may_recover() const { return may_recover_; }

  absl::StatusOr<Claimed> Claim(const std::string& robot_id, const std::string& run_id) override {
    Claimed claimed;
    bool retired = false;
    RUMBO_RETURN_IF_ERROR(Transact([&] {
      Rows rows = db_.Run(
          "SELECT fence, retired_run_id, checkpoint FROM sessions WHERE robot_id = ?", {robot_id});
      retired = !run_id.empty() && !rows.empty() && rows[0][1] == run_id;
      if (retired) return;
      claimed.previous_fence = NumberIn(rows);
      if (!rows.empty()) claimed.checkpoint = std::move(rows[0][2]);
      claimed.fence = RaiseFence(robot_id);
      if (!run_id.empty()) SetRun(robot_id, run_id);
    }));
    if (retired) return Retired();
    return claimed;
  }

  absl::StatusOr<std::vector<bool>> Save(std::span<const Write> writes) override {
    std::vector<bool> held;
    RUMBO_RETURN_IF_ERROR(Transact([&] {
      for (const Write& write : writes) {
        held.push_back(!db_.Run("INSERT INTO sessions (robot_id, fence, run_id, touched_unix_s, "
                                "summary, checkpoint)"
                                " VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO UPDATE SET fence "
                                "= ?2, run_id = ?3,"
                                " touched_unix_s = ?4, summary = ?5, checkpoint = ?6 WHERE fence "
                                "<= ?2 RETURNING 1",
                                {write.robot_id, Signed(write.fence), write.run_id, Now(),
                                 write.summary, write.checkpoint})
                            .empty());
        if (!held.back()) continue;
        Record(write);
        MakeEdits(write.edits);
      }
    }));
    return held;
  }

  absl::StatusOr<Saved> Load(const std::string& robot_id) override {
    RUMBO_ASSIGN_OR_RETURN(
        const Rows rows,
        Query("SELECT checkpoint, summary FROM sessions WHERE robot_id = ?", {robot_id}));
    return rows.empty() ? Saved{} : Saved{rows[0][0], rows[0][1]};
  }

  absl::StatusOr<std::vector<std::string>> LoadRecording(const std::string& robot_id) override {
    return Column("SELECT piece FROM pieces WHERE robot_id = ? ORDER BY ends_at", {robot_id});
  }

  absl::StatusOr<std::vector<Listed>> List(const std::string& after, std::size_t most) override {
    return ListOf(
        "SELECT robot_id, summary, 0 FROM sessions WHERE robot_id > ? AND summary != x''"
        " ORDER BY robot_id LIMIT ?",
        {after, Signed(most)});
  }

  absl::StatusOr<Touched> ListTouched(double since_unix_s) override {
    RUMBO_ASSIGN_OR_RETURN(std::vector<Listed> rows,
                           ListOf("SELECT robot_id, summary, 0 FROM sessions WHERE summary != x'' "
                                  "AND touched_unix_s >= ?",
                                  {static_cast<std::int64_t>(since_unix_s)}));
    RUMBO_ASSIGN_OR_RETURN(
        const Rows count,
        Query("SELECT count(*) FROM sessions WHERE summary != x'' AND touched_unix_s >= 0", {}));
    return Touched{std::move(rows), static_cast<std::size_t>(NumberIn(count))};
  }

  absl::Status Forget(const std::string& robot_id) override {
    return Transact([&] {
      RaiseFence(robot_id);
      SetRun(robot_id, "");
      db_.Run("UPDATE sessions SET summary = x'', checkpoint = x'' WHERE robot_id = ?", {robot_id});
      db_.Run("DELETE FROM pieces WHERE robot_id = ?", {robot_id});
    });
  }

  absl::Status Expire(double before_unix_s) override {
    return Transact([&] {
      for (const Sqlite::Row& row :
           // Each half has an index.
           db_.Run("DELETE FROM sessions WHERE (summary != x'' AND touched_unix_s < ?1) "
                   "OR (summary = x'' AND touched_unix_s < ?1) RETURNING robot_id",
                   {static_cast<std::int64_t>(before_unix_s)})) {
        db_.Run("DELETE FROM pieces WHERE robot_id = ?", {row[0]});
      }
    });
  }

  absl::StatusOr<std::uint64_t> AddMap(const std::string& map_id, const std::string& info,
                                       const std::string& record, const Terms& terms) override {
    std::int64_t version = 0;
    RUMBO_RETURN_IF_ERROR(Transact([&] {
      const MapHead latest = HeadOf(map_id, 0);
      if (terms.if_latest.value_or(latest.version) != latest.version || !MakeEdits(terms.edits))
        return;
      if (latest.version != 0 && latest.head == record.substr(0, kHeadBytes)) {
        version = Signed(latest.version);
        db_.Run("UPDATE maps SET record = ?3 WHERE map_id = ?1 AND version = ?2 AND record != ?3",
                {map_id, version, record});
        return;
      }
      version = std::max(
          Signed(terms.least_version),
          1 + NumberIn(db_.Run("SELECT max(version) FROM maps WHERE map_id = ?", {map_id})));
      db_.Run("INSERT INTO maps VALUES (?, ?, ?, ?)", {map_id, version, info, record});
      if (terms.holds_back) db_.Run("REPLACE INTO held_back VALUES (?, ?)", {map_id, version});
    }));
    return version;
  }

  absl::StatusOr<bool> RestoreMap(const std::string& map_id, std::uint64_t version,
                                  const std::string& info, const std::string& record,
                                  std::optional<std::uint64_t> supersedes) override {
    bool is_added = false;
    RUMBO_RETURN_IF_ERROR(Transact([&] {
      const std::uint64_t latest = HeadOf(map_id, 0).version;
      is_added = !db_.Run(
                         "INSERT INTO maps VALUES (?1, ?2, ?3, ?4) ON CONFLICT"
                         " DO UPDATE SET info = ?3, record = ?4 WHERE info = x'' RETURNING 1",
                         {map_id, Signed(version), info, record})
                      .empty();
      if (!is_added) return;
      db_.Run(version > latest && supersedes != latest
                  ? "REPLACE INTO held_back VALUES (?, ?)"
                  : "DELETE FROM held_back WHERE map_id = ? AND version = ?",
              {map_id, Signed(version)});
    }));
    return is_added;
  }

  absl::StatusOr<MapHead> FindMap(const std::string& map_id, std::uint64_t version) override {
    const std::unique_lock lock = Lock();
    MapHead found = HeadOf(map_id, version);
    RUMBO_RETURN_IF_ERROR(db_.TakeFailure());
    return found;
  }

  absl::StatusOr<std::string> LoadMap(const std::string& map_id, std::uint64_t version) override {
    RUMBO_ASSIGN_OR_RETURN(Rows rows,
                           Query("SELECT record FROM maps WHERE map_id = ? AND version = ?",
                                 {map_id, Signed(version)}));
    return rows.empty() ? "" : std::move(rows[0][0]);
  }

  absl::StatusOr<std::vector<Listed>> ListMaps() override {
    return ListOf(
        "SELECT map_id, info, max(version) FROM maps WHERE info != x''"
        " AND (map_id, version) NOT IN held_back GROUP BY map_id",
        {});
  }

  absl::Status DeleteMap(const std::string& map_id) override {
    return Transact([&] {
      db_.Run("UPDATE maps SET info = x'', record = x'' WHERE map_id = ?", {map_id});
      db_.Run("DELETE FROM map_changes WHERE map_id = ?", {map_id});
    });
  }

  absl::StatusOr<std::vector<std::uint64_t>> ListMapVersions(const std::string& map_id) override {
    RUMBO_ASSIGN_OR_RETURN(
        const Rows rows,
        Query("SELECT version FROM maps WHERE map_id = ? AND info != x''", {map_id}));
    std::vector<std::uint64_t> versions;
    for (const Sqlite::Row& row : rows) versions.push_back(std::stoull(row[0]));
    return versions;
  }

  absl::Status DeleteMapVersion(const std::string& map_id, std::uint64_t version) override {
    return Transact([&] {
      if (HeadOf(map_id, 0).version == version) return;
      db_.Run("UPDATE maps SET info = x'', record = x'' WHERE map_id = ? AND version = ?",
              {map_id, Signed(version)});
    });
  }

  absl::StatusOr<Changes> LoadMapChanges(const std::string& map_id) override {
    RUMBO_ASSIGN_OR_RETURN(
        Rows rows, Query("SELECT revision, record FROM map_changes WHERE map_id = ?", {map_id}));
    return Changes{static_cast<std::uint64_t>(NumberIn(rows)),
                   rows.empty() ? "" : std::move(rows[0][1])};
  }

  absl::StatusOr<bool> SaveMapChanges(const std::string& map_id, const Changes& changes) override {
    RUMBO_ASSIGN_OR_RETURN(
        const Rows rows,
        Query("INSERT INTO map_changes SELECT ?1, ?2 + 1, ?3"
              " WHERE EXISTS (SELECT 1 FROM maps WHERE map_id = ?1 AND info != x'')"
              " ON CONFLICT DO UPDATE SET revision = ?2 + 1, record = ?3 WHERE revision = ?2 "
              "RETURNING 1",
              {map_id, Signed(changes.revision), changes.record}));
    return !rows.empty();
  }

  absl::Status AddEvents(const std::string& kind, std::span<const std::string> records,
                         std::size_t most) override {
    return Transact([&] {
      std::int64_t serial =
          NumberIn(db_.Run("SELECT max(serial) FROM events WHERE kind = ?", {kind}));
      for (const std::string& record : records)
        db_.Run("INSERT INTO events VALUES (?, ?, ?)", {kind, ++serial, record});
      db_.Run("DELETE FROM events WHERE kind = ? AND serial <= ?", {kind, serial - Signed(most)});
    });
  }

  absl::Status AddOlderEvents(const std::string& kind,
                              std::span<const std::string> records) override {
    return Transact([&] {
      std::int64_t serial =
          NumberIn(db_.Run("SELECT min(serial) FROM events WHERE kind = ?", {kind})) -
          std::ssize(records);
      for (const std::string& record : records)
        db_.Run("INSERT INTO events VALUES (?, ?, ?)", {kind, serial++, record});
    });
  }

  absl::StatusOr<std::vector<std::string>> LoadEvents(const std::string& kind,
                                                      std::size_t most) override {
    return Column(
        "SELECT record FROM events WHERE kind = ?1"
        " AND serial > (SELECT max(serial) FROM events WHERE kind = ?1) - ?2 ORDER BY serial",
        {kind, Signed(most)});
  }

  absl::StatusOr<bool> Apply(std::span<const Edit> edits) override {
    bool held = false;
    RUMBO_RETURN_IF_ERROR(Transact([&] { held = MakeEdits(edits); }));
    return held;
  }

  absl::StatusOr<Entry> LoadEntry(const std::string& shelf, const std::string& key) override {
    RUMBO_ASSIGN_OR_RETURN(
        Rows rows,
        Query("SELECT record, revision FROM shelves WHERE shelf = ? AND key = ?", {shelf, key}));
    return rows.empty() ? Entry{key} : Entry{key, std::move(rows[0][0]), std::stoull(rows[0][1])};
  }

  absl::StatusOr<std::vector<Entry>> LoadShelf(const std::string& shelf, std::uint64_t after,
                                               std::size_t most) override {
    RUMBO_ASSIGN_OR_RETURN(Rows rows,
                           Query("SELECT key, record, revision FROM shelves WHERE shelf = ?"
                                 " AND revision > ? ORDER BY revision LIMIT ?",
                                 {shelf, Signed(after), Signed(most)}));
    std::vector<Entry> entries;
    for (Sqlite::Row& row : rows)
      entries.push_back({std::move(row[0]), std::move(row[1]), std::stoull(row[2])});
    return entries;
  }

  absl::StatusOr<std::vector<std::string>> ListShelves() override {
    return Column("SELECT DISTINCT shelf FROM shelves", {});
  }

  absl::Status ClearShelf(const std::string& shelf) override {
    return Query("DELETE FROM shelves WHERE shelf = ?", {shelf}).status();
  }

 private:
  void Open() {
    opened_ = Clock::now();
    db_ = Sqlite(path_);
    opening_ = PrepareStore(db_, path_);
    may_recover_ = db_.is_damaged() || db_.has_bad_disk();
    if (!db_.has_bad_disk()) return;
    // A full disk has no room for the file that connections share. One can read without it.
    db_ = Sqlite(path_);
    db_.Run("PRAGMA locking_mode = EXCLUSIVE");
  }

  std::unique_lock<std::mutex> Lock() {
    std::unique_lock lock(mutex_);
    if (!opening_.ok() && SecondsSince(opened_) > kReopenS) Open();
    return lock;
  }

  MapHead HeadOf(const std::string& map_id, std::uint64_t version) {
    const Rows rows =
        version != 0 ? db_.Run(
                           "SELECT version, rowid, info FROM maps WHERE map_id = ? AND version = ?"
                           " AND info != x''",
                           {map_id, Signed(version)})
                     : db_.Run(
                           "SELECT version, rowid, info FROM maps WHERE map_id = ? AND info != x''"
                           " AND (map_id, version) NOT IN held_back ORDER BY version DESC LIMIT 1",
                           {map_id});
    if (rows.empty()) return {};
    return {static_cast<std::uint64_t>(NumberIn(rows)),
            db_.StartOf("maps", "record", NumberIn(rows, 1), kHeadBytes), rows[0][2]};
  }

  bool MakeEdits(std::span<const Edit> edits) {
    const auto fails = [this](const Edit& edit) {
      return edit.if_revision &&
             Signed(*edit.if_revision) !=
                 NumberIn(db_.Run("SELECT revision FROM shelves WHERE shelf = ? AND key = ?",
                                  {edit.shelf, edit.key}));
    };
    if (std::ranges::any_of(edits, fails)) return false;
    for (const Edit& edit : edits) {
      if (edit.record.empty()) {
        db_.Run("DELETE FROM shelves WHERE shelf = ? AND key = ?", {edit.shelf, edit.key});
        continue;
      }
      const std::int64_t last =
          NumberIn(db_.Run("SELECT max(revision) FROM shelves WHERE shelf = ?", {edit.shelf}));
      db_.Run("REPLACE INTO shelves VALUES (?, ?, ?, ?)",
              {edit.shelf, edit.key, std::max(last + 1, LeastFence()), edit.record});
    }
    return true;
  }

  absl::StatusOr<std::vector<std::string>> Column(const char* sql,
                                                  std::initializer_list<Sqlite::Value> values) {
    RUMBO_ASSIGN_OR_RETURN(Rows rows, Query(sql, values));
    std::vector<std::string> column;
    for (Sqlite::Row& row : rows) column.push_back(std::move(row[0]));
    return column;
  }

  absl::Status Transact(absl::FunctionRef<void()> work) {
    const std::unique_lock lock = Lock();
    return opening_.ok() ? db_.Transact(work) : opening_;
  }

  absl::StatusOr<Rows> Query(const char* sql, std::initializer_list<Sqlite::Value> values) {
    const std::unique_lock lock = Lock();
    Rows rows = db_.Run(sql, values);
    RUMBO_RETURN_IF_ERROR(db_.TakeFailure());
    return rows;
  }

  absl::StatusOr<std::vector<Listed>> ListOf(const char* sql,
                                             std::initializer_list<Sqlite::Value> values) {
    RUMBO_ASSIGN_OR_RETURN(const Rows rows, Query(sql, values));
    std::vector<Listed> listed;
    for (const Sqlite::Row& row : rows) listed.push_back({row[0], row[1], std::stoull(row[2])});
    return listed;
  }

  std::int64_t RaiseFence(const std::string& robot_id) {
    return NumberIn(db_.Run(
        "INSERT INTO sessions (robot_id, fence, touched_unix_s) VALUES (?1, ?2, ?3) ON CONFLICT"
        " DO UPDATE SET fence = max(fence + 1, ?2), touched_unix_s = ?3 RETURNING fence",
        {robot_id, LeastFence(), Now()}));
  }

  void SetRun(const std::string& robot_id, const std::string& run_id) {
    db_.Run(
        "UPDATE sessions SET retired_run_id = iif(run_id = x'', retired_run_id, run_id),"
        " run_id = ?2 WHERE robot_id = ?1 AND run_id != ?2",
        {robot_id, run_id});
  }

  void Record(const Write& write) {
    if (write.pieces.empty()) return;
    std::int64_t ends_at =
        NumberIn(db_.Run("SELECT max(ends_at) FROM pieces WHERE robot_id = ?", {write.robot_id}));
    for (const std::string& piece : write.pieces) {
      ends_at += Signed(piece.size());
      db_.Run("INSERT INTO pieces VALUES (?, ?, ?)", {write.robot_id, ends_at, piece});
    }
    // The first that stays is found through the index, without reading the rest.
    db_.Run(
        "DELETE FROM pieces WHERE robot_id = ?1 AND ends_at < (SELECT ends_at FROM pieces"
        " WHERE robot_id = ?1 AND ends_at - length(piece) >= ?2 ORDER BY ends_at LIMIT 1)",
        {write.robot_id,
         ends_at - Signed(std::max(write.recording_bytes, write.pieces.back().size()))});
  }

  std::mutex mutex_;
  const std::string path_;
  Sqlite db_ = Sqlite(":memory:");
  absl::Status opening_;
  bool may_recover_ = false;
  Clock::time_point opened_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& path) {
  auto store = std::make_unique<SqliteStore>(path);
  if (!store->may_recover()) RUMBO_RETURN_IF_ERROR(store->CheckOpen());
  return store;
}

}  // namespace rumbo::server
