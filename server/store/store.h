#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/clock.h"

namespace rumbo::server {

// How often a change is made again that another has come before.
inline constexpr int kWriteAttempts = 20;

// Where sessions and maps rest. It holds records, and does not look into them. Each call is atomic,
// also between servers that share a store. Thread-safe.
//
// Whoever claims a robot last owns it. A claim comes with a fence, which is higher than all before,
// and a write with a lower one is refused.
class Store {
 public:
  struct Claimed {
    std::uint64_t fence = 0;
    std::uint64_t previous_fence = 0;
    std::string checkpoint;  // Empty if there is none.
  };

  // A shelf holds records by their keys. Each write gives its record a revision above all on the
  // shelf.
  struct Edit {
    std::string shelf;
    std::string key;
    std::string record;                        // An empty one erases.
    std::optional<std::uint64_t> if_revision;  // Zero if there must be none yet.
  };
  struct Entry {
    std::string key;
    std::string record;
    std::uint64_t revision = 0;
  };

  struct Write {
    std::string robot_id;
    std::string run_id;
    std::uint64_t fence = 0;
    std::string checkpoint;
    std::string summary;
    // Added to the robot's recording, whose oldest pieces then go until it fits.
    std::vector<std::string> pieces;
    std::size_t recording_bytes = 0;
    std::vector<Edit> edits;  // With no conditions.
  };

  struct Saved {
    std::string checkpoint;
    std::string summary;
  };

  struct Listed {
    std::string id;
    std::string record;  // A session's summary, or a map's info.
    std::uint64_t map_version = 0;
  };

  virtual ~Store() = default;

  // Why it could not be opened in full, if so. It is then tried again from time to time.
  virtual absl::Status CheckOpen() { return absl::OkStatus(); }

  // A `run_id` other than the stored one retires that one, and an empty one keeps it. ABORTED if it
  // is the last that was retired.
  virtual absl::StatusOr<Claimed> Claim(const std::string& robot_id, const std::string& run_id) = 0;
  // Says of each write whether its fence held.
  virtual absl::StatusOr<std::vector<bool>> Save(std::span<const Write> writes) = 0;
  // Empty records if there are none.
  virtual absl::StatusOr<Saved> Load(const std::string& robot_id) = 0;
  virtual absl::StatusOr<std::vector<std::string>> LoadRecording(const std::string& robot_id) = 0;
  // In the byte order of their ids, starting after the one given.
  virtual absl::StatusOr<std::vector<Listed>> List(const std::string& after, std::size_t most) = 0;
  // Those that were written since then, in any order, and how many there are in all.
  struct Touched {
    std::vector<Listed> rows;
    std::size_t count = 0;
  };
  virtual absl::StatusOr<Touched> ListTouched(double since_unix_s) = 0;
  // Removes a robot's records, retires its run, and fences its owner out.
  virtual absl::Status Forget(const std::string& robot_id) = 0;
  // Removes all trace of robots that nothing has touched since then.
  virtual absl::Status Expire(double before_unix_s) = 0;

  // What must hold for a version to be added, and what is done with it.
  struct Terms {
    std::optional<std::uint64_t> if_latest;  // Zero if there must be no version yet.
    std::vector<Edit> edits;
    bool holds_back = false;  // The latest then stays the latest.
    std::uint64_t least_version = 0;
  };
  // Returns the version, or zero if a condition fails. No number is used twice. If the latest has
  // the same head, it is that version, whose record is repaired.
  virtual absl::StatusOr<std::uint64_t> AddMap(const std::string& map_id, const std::string& info,
                                               const std::string& record, const Terms& terms) = 0;
  // Adds a version under its old number. Returns false, and changes nothing, if there is one. One
  // above the latest is held back, unless that is the version which it `supersedes`, or zero for
  // none.
  virtual absl::StatusOr<bool> RestoreMap(const std::string& map_id, std::uint64_t version,
                                          const std::string& info, const std::string& record,
                                          std::optional<std::uint64_t> supersedes) = 0;
  // The first bytes of a record hold its length and checksum. They tell two maps apart even if a
  // store that lost its data has given them one number.
  struct MapHead {
    std::uint64_t version = 0;  // Zero if there is none.
    std::string head;
    std::string info;  // In Redis, empty for a version that a release before 0.3 added.
  };
  static constexpr std::size_t kHeadBytes = 16;
  // Version zero is the latest.
  virtual absl::StatusOr<MapHead> FindMap(const std::string& map_id, std::uint64_t version) = 0;
  // An empty record if there is none.
  virtual absl::StatusOr<std::string> LoadMap(const std::string& map_id, std::uint64_t version) = 0;
  // The latest of each, in any order.
  virtual absl::StatusOr<std::vector<Listed>> ListMaps() = 0;
  // Its changes go too.
  virtual absl::Status DeleteMap(const std::string& map_id) = 0;
  // In any order.
  virtual absl::StatusOr<std::vector<std::uint64_t>> ListMapVersions(const std::string& map_id) = 0;
  // Does nothing to the latest.
  virtual absl::Status DeleteMapVersion(const std::string& map_id, std::uint64_t version) = 0;

  // What robots have seen of a map's changes. A save holds only if the map is there, and no other
  // has come since the revision that it gives was loaded.
  struct Changes {
    std::uint64_t revision = 0;
    std::string record;  // Empty if there is none.
  };
  virtual absl::StatusOr<Changes> LoadMapChanges(const std::string& map_id) = 0;
  virtual absl::StatusOr<bool> SaveMapChanges(const std::string& map_id,
                                              const Changes& changes) = 0;

  // Each kind of event is a list of its own, whose oldest go once it has `most`.
  virtual absl::Status AddEvents(const std::string& kind, std::span<const std::string> records,
                                 std::size_t most) = 0;
  // Puts them before all that it has. They are the first to go.
  virtual absl::Status AddOlderEvents(const std::string& kind,
                                      std::span<const std::string> records) = 0;
  // The latest, oldest first.
  virtual absl::StatusOr<std::vector<std::string>> LoadEvents(const std::string& kind,
                                                              std::size_t most) = 0;

  // Makes all of them, or none if a condition fails.
  virtual absl::StatusOr<bool> Apply(std::span<const Edit> edits) = 0;
  // An empty record if there is none.
  virtual absl::StatusOr<Entry> LoadEntry(const std::string& shelf, const std::string& key) = 0;
  // In the order of their revisions, starting after the one given.
  virtual absl::StatusOr<std::vector<Entry>> LoadShelf(const std::string& shelf,
                                                       std::uint64_t after, std::size_t most) = 0;
  // Those that hold anything, in any order.
  virtual absl::StatusOr<std::vector<std::string>> ListShelves() = 0;
  virtual absl::Status ClearShelf(const std::string& shelf) = 0;

  // Hands over the entries after a revision, a few at a time from the store, until `take` fails.
  absl::Status ForEachEntry(const std::string& shelf, std::uint64_t after,
                            absl::FunctionRef<absl::Status(Entry&)> take);

  // Replaces a record by what `change` makes of it, which is called again if another write came
  // first.
  absl::Status Update(const std::string& shelf, const std::string& key,
                      absl::FunctionRef<absl::StatusOr<std::string>(const std::string&)> change);

 protected:
  // Fences and revisions follow the clock, so that they go on rising even if the store loses its
  // data.
  static std::int64_t LeastFence() { return static_cast<std::int64_t>(UnixSeconds() * 1e6); }
  static absl::Status Retired();
};

// "sqlite:FILE", "redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]" or "memory". A `password` that
// is not empty replaces the one in the address. A Redis that is down is no error here, and nor is a
// file that is damaged or on a full disk.
absl::StatusOr<std::unique_ptr<Store>> OpenStore(const std::string& address,
                                                 const std::string& password = "");

// The address without its password, for logs.
std::string Redacted(const std::string& address);

// SQLite, in the user's state folder.
std::string DefaultStore();

// For OpenStore. The path may be ":memory:".
absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& path);
absl::StatusOr<std::unique_ptr<Store>> OpenRedisStore(const std::string& address,
                                                      const std::string& password);

}  // namespace rumbo::server
