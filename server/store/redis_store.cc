#include <algorithm>
#include <deque>
#include <utility>

#include "absl/strings/numbers.h"
#include "core/base/status_macros.h"
#include "server/store/redis.h"
#include "server/store/store.h"

// Each call is one Lua script, which Redis runs atomically. The keys, all under "rumbo:1:", are:
//   session:ID  a hash of fence, run, retired, summary, checkpoint and recorded (bytes)
//   pieces:ID   a list
//   listed      a sorted set of the ids that have a summary, all with score 0
//   touched     a sorted set of all ids, by the time of their last change
//   map:ID      a hash of info, changes, their revision, and each version's record by its number N,
//               with its info:N and head:N
//   events:KIND a list
//   shelf:NAME  a hash of records by their keys
//   order:NAME  a sorted set of those keys, by their revisions
//   shelves     a set of the names
//   latest      a hash of each map's latest version
//   versions    a hash of the last number that each map used
namespace rumbo::server {
namespace {

// The first line of a script makes Redis refuse it whole when it is out of memory.
constexpr const char* kWrites = "#!lua\n";
constexpr const char* kReads = "#!lua flags=no-writes\n";
constexpr const char* kFrees = "#!lua flags=allow-oom\n";

constexpr const char* kPrelude = R"(
local call, P, id = redis.call, 'rumbo:1:', ARGV[1]
local function text(number) return string.format('%.0f', number) end
local function fence_of(id) return tonumber(call('HGET', P..'session:'..id, 'fence') or 0) end
local function raise_fence(id, least)
  local fence = text(math.max(fence_of(id) + 1, tonumber(least)))
  call('HSET', P..'session:'..id, 'fence', fence)
  call('ZADD', P..'touched', text(least / 1e6), id)
  return fence
end
local function set_run(id, run)
  local old = call('HGET', P..'session:'..id, 'run') or ''
  if old ~= run and old ~= '' then call('HSET', P..'session:'..id, 'retired', old) end
  call('HSET', P..'session:'..id, 'run', run)
end
local function unlist(id)
  call('DEL', P..'pieces:'..id)
  call('ZREM', P..'listed', id)
end
local function head_of(version)
  local key = P..'map:'..id
  if not version or call('HEXISTS', key, version) == 0 then return false end
  return call('HGET', key, 'head:'..version) or string.sub(call('HGET', key, version), 1, 16)
end
local function set_version(version, info, record, is_latest)
  local key = P..'map:'..id
  call('HSET', key, version, record, 'info:'..version, info, 'head:'..version, string.sub(record, 1, 16))
  if tonumber(call('HGET', P..'versions', id) or 0) < tonumber(version) then call('HSET', P..'versions', id, version) end
  if not is_latest then return end
  call('HSET', key, 'info', info)
  call('HSET', P..'latest', id, version)
end
-- The arguments from i on are a count, the least revision, and then four for each edit.
local function make_edits(i)
  local last = i + 1 + 4 * ARGV[i]
  for k = i + 2, last, 4 do
    local revision = ARGV[k + 3] ~= '' and (call('ZSCORE', P..'order:'..ARGV[k], ARGV[k + 1]) or 0)
    if revision and tonumber(revision) ~= tonumber(ARGV[k + 3]) then return false end
  end
  for k = i + 2, last, 4 do
    local shelf, key, record = unpack(ARGV, k, k + 2)
    local order = P..'order:'..shelf
    if record == '' then
      call('HDEL', P..'shelf:'..shelf, key)
      call('ZREM', order, key)
    else
      local highest = call('ZRANGE', order, -1, -1, 'WITHSCORES')[2] or 0
      call('HSET', P..'shelf:'..shelf, key, record)
      call('ZADD', order, text(math.max(highest + 1, tonumber(ARGV[i + 1]))), key)
    end
    call(call('EXISTS', order) == 1 and 'SADD' or 'SREM', P..'shelves', shelf)
  end
  return true
end
)";

constexpr const char* kClaim = R"(
local key, run, previous = P..'session:'..id, ARGV[2], text(fence_of(id))
if run ~= '' and call('HGET', key, 'retired') == run then return {} end
if run ~= '' then set_run(id, run) end
return {raise_fence(id, ARGV[3]), previous, call('HGET', key, 'checkpoint')})";

constexpr const char* kSave = R"(
local held, i = {}, 2
while i <= #ARGV do
  local id, run, fence, summary, checkpoint, room, count = unpack(ARGV, i, i + 6)
  local key, pieces = P..'session:'..id, P..'pieces:'..id
  held[#held + 1] = fence_of(id) <= tonumber(fence) and 1 or 0
  if held[#held] == 1 then
    call('HSET', key, 'fence', fence, 'run', run, 'summary', summary, 'checkpoint', checkpoint)
    call('ZADD', P..'listed', 0, id)
    call('ZADD', P..'touched', ARGV[1], id)
    for k = i + 7, i + 6 + count do
      local length = call('RPUSH', pieces, ARGV[k])
      local size = call('HINCRBY', key, 'recorded', #ARGV[k])
      while size > tonumber(room) and length > 1 do
        size, length = call('HINCRBY', key, 'recorded', -#call('LPOP', pieces)), length - 1
      end
    end
    make_edits(i + 7 + count)
  end
  i = i + 9 + count + 4 * ARGV[i + 7 + count]
end
return held)";

constexpr const char* kList = R"(
local rows = {}
for _, id in ipairs(call('ZRANGEBYLEX', P..'listed', '('..id, '+', 'LIMIT', 0, ARGV[2])) do
  rows[#rows + 1] = {id, call('HGET', P..'session:'..id, 'summary'), 0}
end
return rows)";

constexpr const char* kListTouched = R"(
local rows = {{'', '', call('ZCARD', P..'listed')}}
for _, id in ipairs(call('ZRANGEBYSCORE', P..'touched', ARGV[1], '+inf')) do
  local summary = call('HGET', P..'session:'..id, 'summary')
  if summary then rows[#rows + 1] = {id, summary, 0} end
end
return rows)";

constexpr const char* kForget = R"(
raise_fence(id, ARGV[2])
set_run(id, '')
call('HDEL', P..'session:'..id, 'summary', 'checkpoint', 'recorded')
unlist(id))";

constexpr const char* kExpire = R"(
for _, id in ipairs(call('ZRANGEBYSCORE', P..'touched', '-inf', '('..ARGV[1], 'LIMIT', 0, 1000)) do
  call('DEL', P..'session:'..id)
  call('ZREM', P..'touched', id)
  unlist(id)
end)";

constexpr const char* kAddMap = R"(
local latest = call('HGET', P..'latest', id)
if (ARGV[4] ~= '' and ARGV[4] ~= (latest or '0')) or not make_edits(7) then return 0 end
if head_of(latest) == string.sub(ARGV[3], 1, 16) then
  if call('HGET', P..'map:'..id, latest) ~= ARGV[3] then call('HSET', P..'map:'..id, latest, ARGV[3]) end
  return latest
end
local version = text(math.max(1 + (call('HGET', P..'versions', id) or 0), tonumber(ARGV[6])))
set_version(version, ARGV[2], ARGV[3], ARGV[5] == '0')
return version)";

constexpr const char* kRestoreMap = R"(
local version, latest = ARGV[2], call('HGET', P..'latest', id) or '0'
if head_of(version) then return 0 end
set_version(version, ARGV[3], ARGV[4], tonumber(version) > tonumber(latest) and ARGV[5] == latest)
return 1)";

constexpr const char* kFindMap = R"(
local version = ARGV[2] ~= '0' and ARGV[2] or call('HGET', P..'latest', id)
local head = head_of(version)
return head and {version, head, call('HGET', P..'map:'..id, 'info:'..version)} or {})";

constexpr const char* kAddEvents = R"(
for i = 3, #ARGV do call('RPUSH', P..'events:'..id, ARGV[i]) end
call('LTRIM', P..'events:'..id, '-'..ARGV[2], -1))";

constexpr const char* kListMaps = R"(
local rows, latest = {}, call('HGETALL', P..'latest')
for i = 1, #latest, 2 do
  rows[#rows + 1] = {latest[i], call('HGET', P..'map:'..latest[i], 'info'), latest[i + 1]}
end
return rows)";

constexpr const char* kDeleteMapVersion = R"(
if call('HGET', P..'latest', id) ~= ARGV[2] then
  call('HDEL', P..'map:'..id, ARGV[2], 'info:'..ARGV[2], 'head:'..ARGV[2])
end)";

constexpr const char* kSaveMapChanges = R"(
local key = P..'map:'..id
if call('EXISTS', key) == 0 or (call('HGET', key, 'revision') or '0') ~= ARGV[2] then return 0 end
call('HSET', key, 'changes', ARGV[3])
return call('HINCRBY', key, 'revision', 1))";

constexpr const char* kLoadShelf = R"(
local rows, keys = {}, call('ZRANGEBYSCORE', P..'order:'..id, '('..ARGV[2], '+inf', 'WITHSCORES', 'LIMIT', 0, ARGV[3])
for i = 1, #keys, 2 do
  rows[#rows + 1] = {keys[i], call('HGET', P..'shelf:'..id, keys[i]), text(keys[i + 1])}
end
return rows)";

constexpr const char* kLoadEntry = R"(
return {call('HGET', P..'shelf:'..id, ARGV[2]), text(call('ZSCORE', P..'order:'..id, ARGV[2]) or 0)})";

using Reply = Redis::Reply;

std::uint64_t Number(const std::string& text) {
  std::uint64_t number = 0;
  return absl::SimpleAtoi(text, &number) ? number : 0;
}

// A script's arguments. The strings that it is given must outlive it.
class Arguments {
 public:
  void Add(std::initializer_list<std::string_view> some) { all_.insert(all_.end(), some); }
  std::string_view Text(std::optional<std::uint64_t> number) {
    return number ? std::string_view(numbers_.emplace_back(std::to_string(*number))) : "";
  }
  void AddEdits(std::span<const Store::Edit> edits, std::uint64_t least_revision) {
    Add({Text(edits.size()), Text(least_revision)});
    for (const Store::Edit& edit : edits)
      Add({edit.shelf, edit.key, edit.record, Text(edit.if_revision)});
  }
  const std::vector<std::string_view>& all() const { return all_; }

 private:
  std::deque<std::string> numbers_;
  std::vector<std::string_view> all_;
};

class RedisStore final : public Store {
 public:
  explicit RedisStore(std::unique_ptr<Redis> redis) : redis_(std::move(redis)) {}

  absl::StatusOr<Claimed> Claim(const std::string& robot_id, const std::string& run_id) override {
    RUMBO_ASSIGN_OR_RETURN(Reply reply,
                           Run(kWrites, kClaim, {robot_id, run_id, std::to_string(LeastFence())}));
    if (reply.empty()) return Retired();
    return Claimed{Number(reply[0]), Number(reply[1]), std::move(reply[2])};
  }

  absl::StatusOr<std::vector<bool>> Save(std::span<const Write> writes) override {
    Arguments arguments;
    arguments.Add({arguments.Text(LeastFence() / 1'000'000)});
    for (const Write& write : writes) {
      arguments.Add({write.robot_id, write.run_id, arguments.Text(write.fence), write.summary,
                     write.checkpoint, arguments.Text(write.recording_bytes),
                     arguments.Text(write.pieces.size())});
      for (const std::string& piece : write.pieces) arguments.Add({piece});
      arguments.AddEdits(write.edits, LeastFence());
    }
    RUMBO_ASSIGN_OR_RETURN(const Reply reply, Run(kWrites, kSave, arguments.all()));
    std::vector<bool> held;
    for (const std::string& flag : reply) held.push_back(flag == "1");
    return held;
  }

  absl::StatusOr<Saved> Load(const std::string& robot_id) override {
    RUMBO_ASSIGN_OR_RETURN(
        const Reply reply,
        Run(kReads, "return call('HMGET', P..'session:'..id, 'checkpoint', 'summary')",
            {robot_id}));
    return Saved{reply[0], reply[1]};
  }

  absl::StatusOr<std::vector<std::string>> LoadRecording(const std::string& robot_id) override {
    return Run(kReads, "return call('LRANGE', P..'pieces:'..id, 0, -1)", {robot_id});
  }

  absl::StatusOr<std::vector<Listed>> List(const std::string& after, std::size_t most) override {
    return ListOf(Run(kReads, kList, {after, std::to_string(most)}));
  }

  absl::StatusOr<Touched> ListTouched(double since_unix_s) override {
    RUMBO_ASSIGN_OR_RETURN(std::vector<Listed> rows,
                           ListOf(Run(kReads, kListTouched,
                                      {std::to_string(static_cast<std::int64_t>(since_unix_s))})));
    const std::size_t count = rows.at(0).map_version;
    rows.erase(rows.begin());
    return Touched{std::move(rows), count};
  }

  absl::Status Forget(const std::string& robot_id) override {
    return Run(kFrees, kForget, {robot_id, std::to_string(LeastFence())}).status();
  }

  absl::Status Expire(double before_unix_s) override {
    return Run(kFrees, kExpire, {std::to_string(static_cast<std::int64_t>(before_unix_s))})
        .status();
  }

  absl::StatusOr<std::uint64_t> AddMap(const std::string& map_id, const std::string& info,
                                       const std::string& record, const Terms& terms) override {
    Arguments arguments;
    arguments.Add({map_id, info, record, arguments.Text(terms.if_latest),
                   terms.holds_back ? "1" : "0", arguments.Text(terms.least_version)});
    arguments.AddEdits(terms.edits, LeastFence());
    RUMBO_ASSIGN_OR_RETURN(const Reply reply, Run(kWrites, kAddMap, arguments.all()));
    return Number(reply[0]);
  }

  absl::StatusOr<bool> RestoreMap(const std::string& map_id, std::uint64_t version,
                                  const std::string& info, const std::string& record,
                                  std::optional<std::uint64_t> supersedes) override {
    RUMBO_ASSIGN_OR_RETURN(const Reply reply, Run(kWrites, kRestoreMap,
                                                  {map_id, std::to_string(version), info, record,
                                                   Arguments().Text(supersedes)}));
    return Number(reply[0]) != 0;
  }

  absl::StatusOr<MapHead> FindMap(const std::string& map_id, std::uint64_t version) override {
    RUMBO_ASSIGN_OR_RETURN(const Reply reply,
                           Run(kReads, kFindMap, {map_id, std::to_string(version)}));
    return reply.empty() ? MapHead{} : MapHead{Number(reply[0]), reply[1], reply[2]};
  }

  absl::StatusOr<std::string> LoadMap(const std::string& map_id, std::uint64_t version) override {
    RUMBO_ASSIGN_OR_RETURN(Reply reply, Run(kReads, "return call('HGET', P..'map:'..id, ARGV[2])",
                                            {map_id, std::to_string(version)}));
    return std::move(reply[0]);
  }

  absl::StatusOr<std::vector<Listed>> ListMaps() override {
    return ListOf(Run(kReads, kListMaps, {}));
  }

  absl::Status DeleteMap(const std::string& map_id) override {
    return Run(kFrees, "call('DEL', P..'map:'..id) call('HDEL', P..'latest', id)", {map_id})
        .status();
  }

  absl::StatusOr<std::vector<std::uint64_t>> ListMapVersions(const std::string& map_id) override {
    RUMBO_ASSIGN_OR_RETURN(const Reply fields,
                           Run(kReads, "return call('HKEYS', P..'map:'..id)", {map_id}));
    std::vector<std::uint64_t> versions;
    for (const std::string& field : fields) {
      if (Number(field) != 0) versions.push_back(Number(field));
    }
    return versions;
  }

  absl::Status DeleteMapVersion(const std::string& map_id, std::uint64_t version) override {
    return Run(kFrees, kDeleteMapVersion, {map_id, std::to_string(version)}).status();
  }

  absl::StatusOr<Changes> LoadMapChanges(const std::string& map_id) override {
    RUMBO_ASSIGN_OR_RETURN(
        Reply reply,
        Run(kReads, "return call('HMGET', P..'map:'..id, 'revision', 'changes')", {map_id}));
    return Changes{Number(reply[0]), std::move(reply[1])};
  }

  absl::StatusOr<bool> SaveMapChanges(const std::string& map_id, const Changes& changes) override {
    RUMBO_ASSIGN_OR_RETURN(
        const Reply reply,
        Run(kWrites, kSaveMapChanges, {map_id, std::to_string(changes.revision), changes.record}));
    return Number(reply[0]) != 0;
  }

  absl::Status AddEvents(const std::string& kind, std::span<const std::string> records,
                         std::size_t most) override {
    const std::string most_text = std::to_string(most);
    std::vector<std::string_view> arguments = {kind, most_text};
    arguments.insert(arguments.end(), records.begin(), records.end());
    return Run(kWrites, kAddEvents, arguments).status();
  }

  absl::Status AddOlderEvents(const std::string& kind,
                              std::span<const std::string> records) override {
    std::vector<std::string_view> arguments = {kind};
    arguments.insert(arguments.end(), records.rbegin(), records.rend());
    return Run(kWrites, "for i = 2, #ARGV do call('LPUSH', P..'events:'..id, ARGV[i]) end",
               arguments)
        .status();
  }

  absl::StatusOr<std::vector<std::string>> LoadEvents(const std::string& kind,
                                                      std::size_t most) override {
    return Run(kReads, "return call('LRANGE', P..'events:'..id, '-'..ARGV[2], -1)",
               {kind, std::to_string(most)});
  }

  absl::StatusOr<bool> Apply(std::span<const Edit> edits) override {
    Arguments arguments;
    arguments.AddEdits(edits, LeastFence());
    RUMBO_ASSIGN_OR_RETURN(const Reply reply,
                           Run(kWrites, "return make_edits(1) and 1 or 0", arguments.all()));
    return Number(reply[0]) != 0;
  }

  absl::StatusOr<Entry> LoadEntry(const std::string& shelf, const std::string& key) override {
    RUMBO_ASSIGN_OR_RETURN(Reply reply, Run(kReads, kLoadEntry, {shelf, key}));
    return Entry{key, std::move(reply[0]), Number(reply[1])};
  }

  absl::StatusOr<std::vector<Entry>> LoadShelf(const std::string& shelf, std::uint64_t after,
                                               std::size_t most) override {
    return ListOf<Entry>(
        Run(kReads, kLoadShelf, {shelf, std::to_string(after), std::to_string(most)}));
  }

  absl::StatusOr<std::vector<std::string>> ListShelves() override {
    return Run(kReads, "return call('SMEMBERS', P..'shelves')", {});
  }

  absl::Status ClearShelf(const std::string& shelf) override {
    return Run(kFrees,
               "call('UNLINK', P..'shelf:'..id, P..'order:'..id) call('SREM', P..'shelves', id)",
               {shelf})
        .status();
  }

 private:
  absl::StatusOr<Reply> Run(const char* flags, const char* body,
                            std::vector<std::string_view> arguments) {
    const std::string script = std::string(flags) + kPrelude + body;
    arguments.insert(arguments.begin(), {"EVAL", script, "0"});
    return redis_->Run(arguments);
  }

  template <typename Row = Listed>
  static absl::StatusOr<std::vector<Row>> ListOf(absl::StatusOr<Reply> reply) {
    RUMBO_ASSIGN_OR_RETURN(Reply values, std::move(reply));
    std::vector<Row> listed;
    for (std::size_t i = 0; i + 2 < values.size(); i += 3)
      listed.push_back({std::move(values[i]), std::move(values[i + 1]), Number(values[i + 2])});
    return listed;
  }

  std::unique_ptr<Redis> redis_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenRedisStore(const std::string& address,
                                                      const std::string& password) {
  RUMBO_ASSIGN_OR_RETURN(std::unique_ptr<Redis> redis, Redis::For(address, password));
  // Waiting will not mend a wrong password.
  if (absl::Status status = redis->Run({"PING"}).status(); absl::IsUnauthenticated(status))
    return status;
  return std::make_unique<RedisStore>(std::move(redis));
}

}  // namespace rumbo::server
