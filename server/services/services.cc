#include "server/services/services.h"

#include <grpcpp/server_context.h>

#include <utility>

#include "proto/grpc_status.h"

namespace rumbo::server {
namespace {

// Long work gives way to other robots. With one robot, it would only starve on a busy computer.
int Niceness(const Site& site, int in_a_fleet) {
  return site.options.max_sessions > 1 ? in_a_fleet : 0;
}

}  // namespace

Backend::Backend(Site& served, Access allowed)
    : site(served),
      access(std::move(allowed)),
      opener(site),
      checkpointer(site),
      fleet(site, opener, checkpointer),
      map_follower(site),
      map_updates(site, fleet),
      long_batches("rumbo-long", static_cast<unsigned>(std::ceil(Cores())), Niceness(site, 5)),
      searches("rumbo-search", static_cast<unsigned>(std::ceil(Cores())), Niceness(site, 19)),
      capacity(site, [this] { return long_batches.CpuSeconds() + searches.CpuSeconds(); }),
      openings("rumbo-open", 4, 0),
      watches("rumbo-watch", 1, 5) {}

// These two post to each other.
Backend::~Backend() {
  long_batches.Stop();
  searches.Stop();
}

std::string_view AuthorizationOf(const grpc::ServerContextBase& context) {
  const auto& metadata = context.client_metadata();
  const auto found = metadata.find("authorization");
  return found == metadata.end() ? ""
                                 : std::string_view(found->second.data(), found->second.size());
}

grpc::Status Backend::Serve(const grpc::ServerContextBase& context, Need need,
                            std::string_view robot_id,
                            absl::FunctionRef<absl::Status()> work) const {
  const absl::Status allowed = access.Authorize(AuthorizationOf(context), need, robot_id);
  return Reply(allowed.ok() ? work() : allowed);
}

grpc::Status Backend::Reply(const absl::Status& status) const {
  site.metrics.CountRefusal(status);
  return ToGrpc(status);
}

}  // namespace rumbo::server
