#include "server/sessions/session_table.h"

#include <spdlog/spdlog.h>

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/convert.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo::server {

absl::Status ServerStopping() { return absl::UnavailableError("the server is stopping"); }

absl::StatusOr<std::shared_ptr<Session>> SessionTable::Open(const v1::Open& open,
                                                            const std::shared_ptr<Feed>& feed,
                                                            v1::LocalizeResponse& response) {
  RUMBO_ASSIGN_OR_RETURN(SessionConfig config, FromProto(open));
  if (!open.run_id().empty()) RUMBO_RETURN_IF_ERROR(ValidateId("run_id", open.run_id()));

  // Held to the end, so that two streams for one robot cannot both be left attached.
  const std::scoped_lock lock(mutex_);
  if (stopped_) return ServerStopping();
  const auto found = sessions_.find(open.robot_id());
  std::shared_ptr<Session> session = found == sessions_.end() ? nullptr : found->second;
  const bool resumed = session && !open.run_id().empty() && session->run_id() == open.run_id();
  if (!resumed) {
    MapVersion map;
    if (!config.map_id.empty()) {
      RUMBO_ASSIGN_OR_RETURN(map, maps_.Get(config.map_id, config.map_version));
    }
    if (session) session->Close(absl::AbortedError("a newer run took over this robot_id"));
    session = std::make_shared<Session>(std::move(config), open.run_id(), map, metrics_);
    sessions_[open.robot_id()] = session;
  }
  session->Attach(feed, response);
  response.mutable_opened()->set_resumed(resumed);
  spdlog::info("session {}: robot {:?}, map {:?}", resumed ? "resumed" : "opened", open.robot_id(),
               session->config().map_id);
  return session;
}

absl::StatusOr<std::shared_ptr<Session>> SessionTable::Find(const std::string& robot_id) const {
  RUMBO_RETURN_IF_ERROR(ValidateId("robot_id", robot_id));
  const std::scoped_lock lock(mutex_);
  const auto found = sessions_.find(robot_id);
  if (found != sessions_.end()) return found->second;
  return absl::NotFoundError(absl::StrCat("robot_id \"", robot_id, "\" has no session"));
}

std::vector<std::shared_ptr<Session>> SessionTable::List(const std::string& after,
                                                         std::size_t most) const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::shared_ptr<Session>> page;
  for (auto it = sessions_.upper_bound(after); it != sessions_.end() && page.size() < most; ++it) {
    page.push_back(it->second);
  }
  return page;
}

StatusCounts SessionTable::CountByStatus() const {
  StatusCounts counts = {};
  for (const auto& session : List()) ++counts[static_cast<std::size_t>(session->estimate().status)];
  return counts;
}

absl::Status SessionTable::Close(const std::string& robot_id) {
  RUMBO_ASSIGN_OR_RETURN(const std::shared_ptr<Session> session, Find(robot_id));
  Remove(*session);
  session->Close(absl::AbortedError("an operator closed the session"));
  spdlog::info("session closed: robot {:?}", robot_id);
  return absl::OkStatus();
}

void SessionTable::ExpireIdle(double idle_timeout_s) {
  for (const auto& session : List()) {
    if (session->idle_s() < idle_timeout_s || !Remove(*session)) continue;
    session->Close(absl::DeadlineExceededError(
        absl::StrCat("the session expired after ", idle_timeout_s, " s without a batch")));
    spdlog::info("session expired: robot {:?}", session->config().robot_id);
  }
}

void SessionTable::Stop() {
  stopped_ = true;
  for (const auto& session : List()) session->Close(ServerStopping());
}

// Only if a newer session has not taken its place.
bool SessionTable::Remove(const Session& session) {
  const std::scoped_lock lock(mutex_);
  const auto found = sessions_.find(session.config().robot_id);
  if (found == sessions_.end() || found->second.get() != &session) return false;
  sessions_.erase(found);
  return true;
}

}  // namespace rumbo::server
