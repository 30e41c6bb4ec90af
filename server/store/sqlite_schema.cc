#include "server/store/sqlite_schema.h"

#include <array>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"

namespace rumbo::server {
namespace {

constexpr std::int64_t kSchemaVersion = 1;
constexpr std::int64_t kApplicationId = 0x524D424F;  // "RMBO"

constexpr std::array kSchema = {
    "CREATE TABLE sessions (robot_id BLOB PRIMARY KEY, fence INTEGER NOT NULL DEFAULT 0,"
    " run_id BLOB NOT NULL DEFAULT x'', retired_run_id BLOB NOT NULL DEFAULT x'',"
    " touched_unix_s INTEGER NOT NULL, summary BLOB NOT NULL DEFAULT x'',"
    " checkpoint BLOB NOT NULL DEFAULT x'')",
    // `ends_at` counts the bytes of all the robot's pieces so far.
    "CREATE TABLE pieces (robot_id BLOB, ends_at INTEGER, piece BLOB NOT NULL,"
    " PRIMARY KEY (robot_id, ends_at))",
    // A deleted version keeps its row, with no record, so that its number is not used again.
    "CREATE TABLE maps (map_id BLOB, version INTEGER, info BLOB NOT NULL, record BLOB NOT NULL,"
    " PRIMARY KEY (map_id, version))",
    "PRAGMA application_id = 0x524D424F",
    "PRAGMA user_version = 1",
};

// Earlier releases ignore those that they lack, so the schema's version stays.
constexpr std::array kAddedTables = {
    "CREATE TABLE IF NOT EXISTS map_changes (map_id BLOB PRIMARY KEY, revision INTEGER NOT NULL,"
    " record BLOB NOT NULL)",
    "CREATE TABLE IF NOT EXISTS events (kind BLOB, serial INTEGER, record BLOB NOT NULL,"
    " PRIMARY KEY (kind, serial)) WITHOUT ROWID",
    "CREATE TABLE IF NOT EXISTS shelves (shelf BLOB, key BLOB, revision INTEGER NOT NULL,"
    " record BLOB NOT NULL, PRIMARY KEY (shelf, key), UNIQUE (shelf, revision))",
    "CREATE TABLE IF NOT EXISTS held_back (map_id BLOB, version INTEGER,"
    " PRIMARY KEY (map_id, version)) WITHOUT ROWID",
    "CREATE INDEX IF NOT EXISTS sessions_by_time ON sessions (touched_unix_s) WHERE summary != x''",
    "CREATE INDEX IF NOT EXISTS closed_by_time ON sessions (touched_unix_s) WHERE summary = x''",
};

}  // namespace

std::int64_t NumberIn(const std::vector<Sqlite::Row>& rows, std::size_t column) {
  std::int64_t number = 0;
  return !rows.empty() && absl::SimpleAtoi(rows[0][column], &number) ? number : 0;
}

absl::Status PrepareStore(Sqlite& db, const std::string& path) {
  const auto is_empty = [&db] { return db.Run("SELECT 1 FROM sqlite_schema").empty(); };
  const bool ours = is_empty() || NumberIn(db.Run("PRAGMA application_id")) == kApplicationId;
  const std::int64_t version = NumberIn(db.Run("PRAGMA user_version"));
  RUMBO_RETURN_IF_ERROR(db.TakeFailure());
  if (!ours) return absl::FailedPreconditionError(path + " is the database of another program");
  if (version > kSchemaVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat(path, " is from a newer Rumbo: its schema is version ", version,
                     ", and this one reads ", kSchemaVersion));
  }
  db.Run("PRAGMA page_size = 16384");  // Of a new file. A checkpoint then takes fewer writes.
  db.Run("PRAGMA journal_mode = WAL");
  // The log grows to 64 MiB. A row that is written several times in it is copied to the file
  // once.
  db.Run("PRAGMA wal_autocheckpoint = 4096");
  db.Run("PRAGMA secure_delete = FAST");  // Debian's default zeroes each old checkpoint first.
  db.Run("PRAGMA temp_store = MEMORY");   // A container may have no other folder to write to.
  // Robots let go of their readings once a write returns, so it must outlast a power cut.
  db.Run("PRAGMA synchronous = FULL");
  return db.Transact([&] {
    if (is_empty()) {
      for (const char* statement : kSchema) db.Run(statement);
    }
    for (const char* statement : kAddedTables) db.Run(statement);
  });
}

}  // namespace rumbo::server
