// The SQLite storage of ROS 2's rosbag2.

#include <sqlite3.h>

#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/formats/ros/container.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

using Statement = std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>;

std::string_view Column(const Statement& row, int column) {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(row.get(), column));
  return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(row.get(), column))};
}

class SqliteBag final : public Container {
 public:
  explicit SqliteBag(Path name) : name_(std::move(name)) {}

  absl::Status Open(const Path& path, const Wanted& wanted) {
    // Unless told that it is immutable, SQLite would make files beside it. Only a copy has a log to
    // read.
    const std::string uri = absl::StrCat(
        "file:",
        absl::StrReplaceAll(absolute(path).string(), {{"%", "%25"}, {"?", "%3f"}, {"#", "%23"}}),
        path == name_ ? "?immutable=1" : "");
    sqlite3* opened = nullptr;
    const int result =
        sqlite3_open_v2(uri.c_str(), &opened, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, nullptr);
    database_.reset(opened);
    if (result != SQLITE_OK) return Error();
    sqlite3_db_config(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
    sqlite3_db_config(opened, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
    // This lets it open a file that is shorter than its header says.
    sqlite3_db_config(opened, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, nullptr);
    sqlite3_limit(opened, SQLITE_LIMIT_LENGTH, kMaxRecordBytes);

    const Statement topics =
        Prepare("SELECT id, name, type, serialization_format FROM topics LIMIT 10000");
    if (!topics) return Error();
    std::vector<std::int64_t> ids;
    std::vector<std::int64_t> clouds;
    int step = SQLITE_OK;
    while ((step = sqlite3_step(topics.get())) == SQLITE_ROW) {
      const std::int64_t id = sqlite3_column_int64(topics.get(), 0);
      topics_[id] =
          Topic::Named(Column(topics, 1), Column(topics, 2), EncodingNamed(Column(topics, 3)));
      if (wanted(topics_[id])) (topics_[id].is_cloud() ? clouds : ids).push_back(id);
    }
    if (step != SQLITE_DONE) return Error();
    if (const Statement last = Prepare("SELECT max(rowid) FROM messages");
        last && sqlite3_step(last.get()) == SQLITE_ROW)
      rows_ = sqlite3_column_double(last.get(), 0);
    messages_ = Prepare(
        absl::StrCat("SELECT topic_id, timestamp, CASE WHEN topic_id IN (", absl::StrJoin(ids, ","),
                     ") OR (topic_id IN (", absl::StrJoin(clouds, ","), ") AND length(data) < ",
                     kMaxRecordBytes, ") THEN data END FROM messages ORDER BY rowid"));
    return messages_ ? absl::OkStatus() : Error();
  }

  absl::StatusOr<std::optional<Envelope>> Next() override {
    const int step = messages_ ? sqlite3_step(messages_.get()) : SQLITE_DONE;
    if (step != SQLITE_ROW) {
      cut_short_ |= step == SQLITE_CORRUPT;
      if (step != SQLITE_DONE && !cut_short_) return Error();
      messages_.reset();
      return std::nullopt;
    }
    ++read_;
    const auto topic = topics_.find(sqlite3_column_int64(messages_.get(), 0));
    if (topic == topics_.end()) {
      // A page that is partly missing reads as zeros.
      cut_short_ = true;
      messages_.reset();
      return std::nullopt;
    }
    Envelope envelope = {&topic->second, sqlite3_column_int64(messages_.get(), 1)};
    if (sqlite3_column_type(messages_.get(), 2) != SQLITE_NULL)
      envelope.data = Column(messages_, 2);
    return envelope;
  }

  bool was_cut_short() const override { return cut_short_; }
  double progress() const override { return read_ / std::max(rows_, read_ + 1); }

 private:
  Statement Prepare(const std::string& sql) const {
    sqlite3_stmt* prepared = nullptr;
    sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &prepared, nullptr);
    return {prepared, sqlite3_finalize};
  }

  absl::Status Error() const {
    return FileError(name_, 0,
                     "cannot be read as a ROS 2 bag: " + Quoted(sqlite3_errmsg(database_.get())));
  }

  Path name_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_ = {nullptr, sqlite3_close};
  Statement messages_ = {nullptr, sqlite3_finalize};
  std::map<std::int64_t, Topic> topics_;
  double rows_ = 0;
  double read_ = 0;
  bool cut_short_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Container>> OpenSqliteBag(const Path& path, const Path& name,
                                                         const Wanted& wanted) {
  auto bag = std::make_unique<SqliteBag>(name);
  RUMBO_RETURN_IF_ERROR(bag->Open(path, wanted));
  return bag;
}

}  // namespace rumbo::formats::ros
