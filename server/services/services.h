#pragma once

#include <memory>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "server/access/access.h"
#include "server/sessions/capacity.h"
#include "server/sessions/fleet.h"
#include "server/sessions/map_follower.h"
#include "server/sessions/map_updates.h"
#include "server/sessions/worker_pool.h"

namespace grpc {
class ServerContextBase;
class Service;
class Status;
}  // namespace grpc

// The handlers. Each only checks its caller, and translates between messages and the sessions or
// maps.
namespace rumbo::server {

// All that the handlers work with.
struct Backend {
  Backend(Site& served, Access allowed);
  ~Backend();

  // Does the work if the caller may. See Access::Authorize.
  grpc::Status Serve(const grpc::ServerContextBase& context, Need need, std::string_view robot_id,
                     absl::FunctionRef<absl::Status()> work) const;
  // Counts a refusal.
  grpc::Status Reply(const absl::Status& status) const;

  Site& site;
  const Access access;
  Opener opener;
  Checkpointer checkpointer;
  Fleet fleet;
  MapFollower map_follower;
  MapUpdates map_updates;
  std::atomic<int> watchers = 0;

  // Each ends before what its tasks use.
  WorkerPool long_batches;
  WorkerPool searches;
  Capacity capacity;
  WorkerPool openings;
  WorkerPool watches;
};

std::string_view AuthorizationOf(const grpc::ServerContextBase& context);

std::unique_ptr<grpc::Service> MakeLocalizationService(Backend& backend);
std::unique_ptr<grpc::Service> MakeFleetService(Backend& backend);
std::unique_ptr<grpc::Service> MakeMapService(Backend& backend);

}  // namespace rumbo::server
