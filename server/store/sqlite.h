#pragma once

#include <cstdint>
#include <initializer_list>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

struct sqlite3;
struct sqlite3_stmt;

namespace rumbo::server {

// One connection. Not thread-safe.
class Sqlite {
 public:
  using Value = std::variant<std::int64_t, std::string_view>;  // Strings are bound as blobs.
  using Row = std::vector<std::string>;

  explicit Sqlite(const std::string& path);

  // `sql` is a literal, and is prepared once. After a failure this does nothing, and gives no rows,
  // until the failure has been taken.
  std::vector<Row> Run(const char* sql, std::initializer_list<Value> values = {});
  absl::Status TakeFailure();
  // Whether a failure has shown that the file is no sound database.
  bool is_damaged() const { return is_damaged_; }
  // Whether one came from the disk, as when that is full.
  bool has_bad_disk() const { return has_bad_disk_; }

  // The first bytes of a blob, without reading the rest.
  std::string StartOf(const char* table, const char* column, std::int64_t row_id,
                      std::size_t bytes);

  // Keeps all that `work` does, or else none of it.
  absl::Status Transact(absl::FunctionRef<void()> work);

 private:
  void Fail();

  std::string path_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
  std::map<const char*, std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>> statements_;
  absl::Status failure_;
  bool is_damaged_ = false;
  bool has_bad_disk_ = false;
};

}  // namespace rumbo::server
