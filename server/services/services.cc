#include "server/services/services.h"

#include <grpcpp/server_context.h>
#include <sched.h>

#include <utility>

#include "proto/grpc_status.h"

namespace rumbo::server {
namespace {

unsigned Cores() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

}  // namespace

Backend::Backend(Site& served, Access allowed)
    : site(served),
      access(std::move(allowed)),
      opener(site),
      checkpointer(site),
      fleet(site, opener, checkpointer),
      openings("rumbo-open", 4, 0),
      watches("rumbo-watch", 1, 5),
      long_batches("rumbo-long", Cores(), 5),
      searches("rumbo-search", Cores(), 19) {}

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
