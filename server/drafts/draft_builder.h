#pragma once

#include <condition_variable>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "server/drafts/workshop.h"
#include "server/worker_pool.h"

namespace rumbo::server {

// Builds the drafts that this server's robots add to, or that someone looks at, and tells those
// robots where they are. All that is done on one thread of low priority. Thread-safe.
class DraftBuilder {
 public:
  explicit DraftBuilder(Site& site);

  // For a session that has been opened or changed, and may map now.
  void Enrol(const std::shared_ptr<Session>& session);

  // Waits for its turn on that thread. It is never `refined`.
  absl::StatusOr<DraftView> View(const StoredDraft& draft, const DraftQuery& query);

  double CpuSeconds() { return CpuSecondsOf(thread_); }

 private:
  struct Mapper {
    std::weak_ptr<Session> session;
    std::uint64_t told_revision = 0;
  };

  void Run(const std::stop_token& stop);
  void Poll();
  void Tell();
  absl::StatusOr<Workshop*> WorkshopOf(const StoredDraft& draft);
  void OfferEnding(Session& session, const InDraft& place, const StoredDraft& last);

  Site& site_;
  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::vector<std::packaged_task<void()>> tasks_;
  // Only its own thread uses these two.
  std::map<const Session*, Mapper> mappers_;
  std::map<std::string, std::unique_ptr<Workshop>> workshops_;  // By the draft's id.
  std::jthread thread_;
};

}  // namespace rumbo::server
