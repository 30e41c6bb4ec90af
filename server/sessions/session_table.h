#pragma once

#include <atomic>
#include <cstddef>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/sessions/session.h"

namespace rumbo::v1 {
class Open;
}

namespace rumbo::server {

// Every robot's session, by its id. Thread-safe.
class SessionTable {
 public:
  SessionTable(const MapCatalog& maps, Metrics& metrics) : maps_(maps), metrics_(metrics) {}

  // Starts or resumes a session, attaches `feed` to it, and fills in the answer.
  absl::StatusOr<std::shared_ptr<Session>> Open(const v1::Open& open,
                                                const std::shared_ptr<Feed>& feed,
                                                v1::LocalizeResponse& response);

  absl::StatusOr<std::shared_ptr<Session>> Find(const std::string& robot_id) const;

  // In the order of their ids, starting after the one given.
  std::vector<std::shared_ptr<Session>> List(
      const std::string& after = "",
      std::size_t most = std::numeric_limits<std::size_t>::max()) const;

  StatusCounts CountByStatus() const;

  absl::Status Close(const std::string& robot_id);
  void ExpireIdle(double idle_timeout_s);

  // Ends every stream, and refuses new ones.
  void Stop();
  bool stopped() const { return stopped_; }

 private:
  bool Remove(const Session& session);

  const MapCatalog& maps_;
  Metrics& metrics_;
  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Session>> sessions_;
  std::atomic<bool> stopped_ = false;
};

absl::Status ServerStopping();

}  // namespace rumbo::server
