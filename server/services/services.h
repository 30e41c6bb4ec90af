#pragma once

#include <memory>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "server/access/keyring.h"
#include "server/drafts/draft_builder.h"
#include "server/drafts/draft_finisher.h"
#include "server/fleet/capacity.h"
#include "server/fleet/fleet.h"
#include "server/fleet/pose_board.h"
#include "server/maps/lessons.h"
#include "server/maps/map_updates.h"
#include "server/maps/map_uploads.h"
#include "server/maps/site_reports.h"
#include "server/worker_pool.h"

namespace grpc {
class ServerContextBase;
class Service;
class Status;
}  // namespace grpc

// The handlers. Each only checks its caller, and translates between messages and the sessions or
// maps.
namespace rumbo::server {

struct Caller {
  static Caller Of(const grpc::ServerContextBase& context);

  std::string authorization;  // The header's value.
  std::string address;
};

// All that the handlers work with.
struct Backend {
  Backend(Site& served, Credentials credentials);
  ~Backend();

  // Does the work if the caller may. See Access::Authorize.
  grpc::Status Serve(const grpc::ServerContextBase& context, Need need, const std::string& robot_id,
                     absl::FunctionRef<absl::Status()> work) const;
  absl::Status Authorize(const Caller& caller, Need need, std::string_view robot_id = "") const;
  // Counts a refusal, and reports one that is for the caller's token or at a limit.
  grpc::Status Reply(const absl::Status& status, const Caller& caller,
                     const std::string& robot_id = "") const;
  // For events.
  std::string NameOf(const Caller& caller) const;
  std::string RobotOf(const Caller& caller) const;

  // Puts new tokens and certificates in force, and ends the streams of those that were revoked.
  absl::Status Reload();

  Site& site;
  Keyring keyring;
  std::function<void(bool)> set_grpc_health;
  Opener opener;
  Checkpointer checkpointer;
  MapFollower map_follower;
  Fleet fleet;
  MapEditor map_editor;
  Lessons lessons;
  Surveyor surveyor;
  SiteReports site_reports;
  UploadsInFlight uploads;
  MapUpdates map_updates;
  DraftBuilder draft_builder;
  DraftFinisher draft_finisher;
  PoseBoard pose_board;
  // By the robot whose token they have, or else under "". Only the thread of `watches` uses it.
  std::map<std::string, int> watchers;

  // Each ends before what its tasks use.
  WorkerPool long_batches;
  WorkerPool slow_sessions;
  WorkerPool searches;
  Capacity capacity;
  WorkerPool openings;
  WorkerPool watches;
  std::jthread reloader;
};

std::unique_ptr<grpc::Service> MakeLocalizationService(Backend& backend);
std::unique_ptr<grpc::Service> MakeFleetService(Backend& backend);
std::unique_ptr<grpc::Service> MakeMapService(Backend& backend);
std::unique_ptr<grpc::Service> MakeDraftService(Backend& backend);
std::unique_ptr<grpc::Service> MakeSiteService(Backend& backend);

}  // namespace rumbo::server
