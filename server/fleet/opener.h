#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/site.h"

namespace rumbo::v1 {
class Open;
}

namespace rumbo::server {

// Claims robots in the store, and brings their sessions into memory: as they were, from a
// checkpoint, or anew. Each call waits on the store. Thread-safe.
class Opener {
 public:
  explicit Opener(Site& site) : site_(site) {}

  // Attaches `feed` to the session, and fills in the answer.
  absl::StatusOr<std::shared_ptr<Session>> Open(const v1::Open& open,
                                                const std::shared_ptr<Feed>& feed,
                                                const Joiner& joiner,
                                                v1::LocalizeResponse& response,
                                                const Retry& retry = nullptr);

  // Takes a stored session from whoever has it. The caller holds the robot's mutex.
  absl::StatusOr<std::shared_ptr<Session>> Take(const std::string& robot_id);

  // The robot's next new session starts from the filter of this checkpoint.
  void Prime(const std::string& robot_id, stored::Checkpoint start);

 private:
  // What a new session needs.
  struct Plan {
    stored::Checkpoint origin;
    MapVersion map;
    std::vector<MapVersion> floors;
    absl::StatusOr<StoredDraft> draft = StoredDraft{};
  };

  absl::StatusOr<Plan> PlanFor(const v1::Open& open, SessionConfig config,
                               const std::string& run_id, const Joiner& joiner, const Retry& retry);
  absl::StatusOr<std::vector<MapVersion>> FloorsOf(const SessionConfig& config, const Retry& retry);
  double SecondsFailing(const std::string& robot_id, bool has_failed);
  absl::StatusOr<MapVersion> MapFor(const SessionConfig& config, const std::string& run_id,
                                    const Retry& retry);
  bool GoesOn(const v1::Open& open);
  absl::StatusOr<Store::Claimed> Claim(const std::string& robot_id, const std::string& run_id,
                                       bool has_session);
  absl::StatusOr<std::shared_ptr<Session>> Restore(stored::Checkpoint checkpoint,
                                                   const Retry& retry = nullptr,
                                                   std::uint32_t heard_epoch = 0);
  absl::StatusOr<std::shared_ptr<Session>> Start(Plan plan,
                                                 const std::optional<stored::Checkpoint>& last,
                                                 const std::optional<Estimate>& carried,
                                                 const Retry& retry);

  Site& site_;
  std::mutex mutex_;
  std::map<std::string, Clock::time_point> failing_since_;
  std::map<std::string, stored::Checkpoint> primed_;
};

absl::Status NoSuchSession(const std::string& robot_id);

}  // namespace rumbo::server
