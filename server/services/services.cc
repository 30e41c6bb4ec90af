#include "server/services/services.h"

#include <grpcpp/server_context.h>
#include <spdlog/spdlog.h>

#include <utility>

#include "absl/strings/str_replace.h"
#include "proto/grpc_status.h"

namespace rumbo::server {
namespace {

constexpr double kReloadPeriodS = 2;

// Long work gives way to other robots. With one robot, it would only starve on a busy computer, and
// most of the threads would never be used.
WorkerPool PoolFor(const Site& site, const char* name, double threads, int niceness_in_a_fleet) {
  const bool is_fleet = site.options.max_sessions > 1;
  return {name, static_cast<unsigned>(threads), is_fleet ? niceness_in_a_fleet : 0, !is_fleet};
}

}  // namespace

Backend::Backend(Site& served, Credentials credentials)
    : site(served),
      keyring(site.options, std::move(credentials)),
      opener(site),
      checkpointer(site),
      map_follower(site),
      fleet(site, opener, checkpointer, map_follower),
      map_editor(site, fleet),
      lessons(site, fleet, map_editor),
      surveyor(site, [this] { lessons.Attend(); }),
      site_reports(site, surveyor),
      map_updates(site, fleet, map_editor, surveyor),
      draft_builder(site),
      draft_finisher(site, checkpointer),
      pose_board(site, fleet),
      long_batches(PoolFor(site, "rumbo-long", std::ceil(Cores()), 5)),
      slow_sessions(PoolFor(site, "rumbo-slow", 4 * std::ceil(Cores()), 10)),
      searches(PoolFor(site, "rumbo-search", std::ceil(Cores()), 19)),
      capacity(site,
               [this] {
                 return long_batches.CpuSeconds() + searches.CpuSeconds() +
                        draft_builder.CpuSeconds();
               }),
      openings(PoolFor(site, "rumbo-open", 4, 0)),
      watches("rumbo-watch", 1, 5),
      reloader([this](const std::stop_token& stop) {
        while (SleepUnlessStopped(stop, kReloadPeriodS)) {
          if (keyring.HasSettledChange()) Reload().IgnoreError();
        }
      }) {}

// These post to each other.
Backend::~Backend() {
  capacity.Stop();
  for (WorkerPool* pool : {&long_batches, &slow_sessions, &searches, &openings}) pool->Stop();
  site.maps.memory().Stop();
}

Caller Caller::Of(const grpc::ServerContextBase& context) {
  const auto& metadata = context.client_metadata();
  const auto found = metadata.find("authorization");
  const std::string peer = context.peer();  // As in "ipv6:%5B::1%5D:4242".
  return {found == metadata.end() ? "" : std::string(found->second.data(), found->second.size()),
          absl::StrReplaceAll(peer.substr(0, peer.rfind(':')),
                              {{"ipv4:", ""}, {"ipv6:", ""}, {"%5B", ""}, {"%5D", ""}})};
}

grpc::Status Backend::Serve(const grpc::ServerContextBase& context, Need need,
                            const std::string& robot_id,
                            absl::FunctionRef<absl::Status()> work) const {
  const Caller caller = Caller::Of(context);
  const absl::Status allowed = Authorize(caller, need, robot_id);
  return Reply(allowed.ok() ? work() : allowed, caller, robot_id);
}

absl::Status Backend::Authorize(const Caller& caller, Need need, std::string_view robot_id) const {
  return keyring.current()->access.Authorize(caller.authorization, need, robot_id);
}

grpc::Status Backend::Reply(const absl::Status& status, const Caller& caller,
                            const std::string& robot_id) const {
  site.metrics.CountRefusal(status);
  if (absl::IsUnauthenticated(status) || absl::IsPermissionDenied(status) ||
      absl::IsResourceExhausted(status)) {
    site.events.Add({.kind = EventKind::kRefused,
                     .robot_id = ValidateId("", robot_id).ok() ? robot_id : "",
                     .caller = NameOf(caller),
                     .detail = std::string(status.message())});
  }
  return ToGrpc(status);
}

std::string Backend::NameOf(const Caller& caller) const {
  const std::string name = keyring.current()->access.NameOf(caller.authorization);
  return name.empty() ? caller.address : name + " at " + caller.address;
}

std::string Backend::RobotOf(const Caller& caller) const {
  return keyring.current()->access.RobotOf(caller.authorization);
}

absl::Status Backend::Reload() {
  absl::Status status = keyring.Reload();
  site.metrics.SetCredentialsCurrent(status.ok());
  if (!status.ok()) {
    spdlog::error("{}; the old tokens and certificates stay in force",
                  std::string(status.message()));
    return status;
  }
  for (const std::shared_ptr<Session>& session : site.sessions.List()) {
    if (const std::shared_ptr<Feed> feed = session->feed()) feed->CheckAccess();
  }
  spdlog::info("the tokens and certificates were reloaded");
  return status;
}

}  // namespace rumbo::server
