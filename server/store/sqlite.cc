#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "absl/strings/str_cat.h"

namespace rumbo::server {

Sqlite::Sqlite(const std::string& path) : path_(path), database_(nullptr, sqlite3_close_v2) {
  sqlite3* opened = nullptr;
  const int result = sqlite3_open(path.c_str(), &opened);
  database_.reset(opened);
  if (result != SQLITE_OK) Fail();
  sqlite3_busy_timeout(opened, 2'000);
}

std::vector<Sqlite::Row> Sqlite::Run(const char* sql, std::initializer_list<Value> values) {
  if (!failure_.ok()) return {};
  auto& prepared = statements_.try_emplace(sql, nullptr, sqlite3_finalize).first->second;
  sqlite3_stmt* statement = prepared.get();
  if (statement == nullptr) {
    if (sqlite3_prepare_v2(database_.get(), sql, -1, &statement, nullptr) != SQLITE_OK) {
      Fail();
      return {};
    }
    prepared.reset(statement);
  }
  for (int i = 1; const Value& value : values) {
    if (const auto* bytes = std::get_if<std::string_view>(&value)) {
      sqlite3_bind_blob64(statement, i++, bytes->empty() ? "" : bytes->data(), bytes->size(),
                          SQLITE_STATIC);
    } else {
      sqlite3_bind_int64(statement, i++, std::get<std::int64_t>(value));
    }
  }
  std::vector<Row> rows;
  int result = SQLITE_OK;
  while ((result = sqlite3_step(statement)) == SQLITE_ROW) {
    Row& row = rows.emplace_back();
    for (int i = 0; i < sqlite3_column_count(statement); ++i) {
      const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement, i));
      row.emplace_back(bytes, bytes + sqlite3_column_bytes(statement, i));
    }
  }
  if (result != SQLITE_DONE) Fail();
  sqlite3_reset(statement);
  return failure_.ok() ? rows : std::vector<Row>();
}

std::string Sqlite::StartOf(const char* table, const char* column, std::int64_t row_id,
                            std::size_t bytes) {
  sqlite3_blob* blob = nullptr;
  int result = sqlite3_blob_open(database_.get(), "main", table, column, row_id, 0, &blob);
  std::string start(std::min<std::size_t>(bytes, sqlite3_blob_bytes(blob)), '\0');
  if (result == SQLITE_OK)
    result = sqlite3_blob_read(blob, start.data(), static_cast<int>(start.size()), 0);
  if (result != SQLITE_OK) Fail();
  sqlite3_blob_close(blob);
  return start;
}

absl::Status Sqlite::TakeFailure() { return std::exchange(failure_, {}); }

absl::Status Sqlite::Transact(absl::FunctionRef<void()> work) {
  Run("BEGIN IMMEDIATE");
  work();
  Run("COMMIT");
  if (!failure_.ok()) sqlite3_exec(database_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
  return TakeFailure();
}

void Sqlite::Fail() {
  const int code = sqlite3_errcode(database_.get());
  is_damaged_ |= code == SQLITE_CORRUPT || code == SQLITE_NOTADB;
  has_bad_disk_ |= code == SQLITE_FULL || code == SQLITE_IOERR ||
                   sqlite3_system_errno(database_.get()) == ENOSPC;
  failure_ = absl::UnavailableError(
      absl::StrCat("the store sqlite:", path_, " failed: ", sqlite3_errmsg(database_.get())));
}

}  // namespace rumbo::server
