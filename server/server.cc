#include "server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/impl/service_type.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/check_ranges.h"
#include "core/base/status_macros.h"
#include "server/http/http_server.h"
#include "server/services/services.h"

namespace rumbo::server {
namespace {

// For streams whose robots do not take their last message.
constexpr std::chrono::seconds kShutdownGrace(2);

absl::Status Validate(const ServerOptions& options) {
  return CheckRanges("", {{"--checkpoint-period", options.checkpoint_period_s, 0.01, 3600},
                          {"--retention", options.retention_s, 1, 1e9},
                          {"--record-mb", 1.0 * options.record_mb, 0, 256},
                          {"--incidents-mb", 1.0 * options.incidents_mb, 0, 1e5},
                          {"--map-change-age", options.map_change_age_s, 0, 1e7},
                          {"--max-events", 1.0 * options.max_events, 1, 1e5},
                          {"--max-maps-mb", 1.0 * options.max_maps_mb, 0, 1e9},
                          {"--max-draft-mb", 1.0 * options.max_draft_mb, 1, 1e5},
                          {"--max-sessions", 1.0 * options.max_sessions, 1, 1e7},
                          {"--max-load", options.max_load, 0.01, 100},
                          {"--max-reading-rate", options.max_reading_rate, 1, 1e9},
                          {"--max-robot-metrics", 1.0 * options.max_robot_metrics, 0, 1e5},
                          {"--max-robot-maps-mb", 1.0 * options.max_robot_maps_mb, 0, 1e6}});
}

void Configure(grpc::ServerBuilder& builder) {
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  // Probing the bandwidth costs a tenth of the CPU, in pings, and a robot needs little.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  // Finds robots that vanished, and lets robots look for the server as often as they need to.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 500);
}

}  // namespace

void RaiseFileLimit() {
  rlimit files = {};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

struct Server::Parts {
  Parts(const ServerOptions& options, std::unique_ptr<Store> store, Credentials credentials)
      : site{options, std::move(store)}, backend(site, std::move(credentials)) {}

  Site site;
  Backend backend;
  std::vector<std::unique_ptr<grpc::Service>> services;
  std::shared_ptr<grpc::ServerCredentials> tls;
  std::mutex starting;  // A call may come before `grpc` is set.
  std::unique_ptr<grpc::Server> grpc;
  std::unique_ptr<HttpServer> http;
  std::string address;
  std::string http_address;
};

Server::Server(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  static std::once_flag standard_services;
  std::call_once(standard_services, [] {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  });
  RUMBO_RETURN_IF_ERROR(Validate(options));
  RUMBO_ASSIGN_OR_RETURN(const Credentials credentials, Credentials::Read(options));
  if (const absl::Status dates = credentials.CheckDates(); !dates.ok())
    spdlog::error("{}; callers will refuse it", std::string(dates.message()));
  RUMBO_ASSIGN_OR_RETURN(HostPort listen, ListeningAddress("--listen", options.listen, options));
  HostPort http;
  if (!options.http.empty()) {
    RUMBO_ASSIGN_OR_RETURN(http, ListeningAddress("--http", options.http, options));
  }
  RUMBO_ASSIGN_OR_RETURN(auto store, OpenStore(options.store, credentials.store_password));
  const absl::Status store_state = store->CheckOpen();
  if (options.needs_store) RUMBO_RETURN_IF_ERROR(store_state);
  std::unique_ptr<Server> server(
      new Server(std::make_unique<Parts>(options, std::move(store), credentials)));
  Parts& parts = *server->parts_;

  if (!store_state.ok()) parts.site.health.Note(store_state);

  parts.tls = parts.backend.keyring.ForGrpc();
  parts.backend.set_grpc_health = [&parts](bool is_serving) {
    const std::scoped_lock lock(parts.starting);
    parts.grpc->GetHealthCheckService()->SetServingStatus(is_serving);
  };
  std::unique_lock starting(parts.starting);
  grpc::ServerBuilder builder;
  Configure(builder);
  builder.AddListeningPort(listen.Text(), parts.tls, &listen.port);
  for (const auto make : {MakeLocalizationService, MakeFleetService, MakeMapService,
                          MakeDraftService, MakeSiteService})
    parts.services.push_back(make(parts.backend));
  for (const auto& service : parts.services) builder.RegisterService(service.get());
  parts.grpc = builder.BuildAndStart();
  starting.unlock();
  if (!parts.grpc) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", options.listen,
                                               ": in use, or not this machine's address"));
  }
  parts.address = listen.Text();

  if (!options.http.empty()) {
    parts.http = std::make_unique<HttpServer>(parts.backend);
    RUMBO_ASSIGN_OR_RETURN(http.port, parts.http->Listen(http));
    parts.http_address = http.Text();
  }
  return server;
}

Server::~Server() {
  if (!parts_->grpc) return;
  parts_->grpc->GetHealthCheckService()->Shutdown();
  parts_->site.sessions.Stop();
  parts_->backend.fleet.LetAllGo("");
  parts_->backend.surveyor.Flush();
  parts_->grpc->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
}

absl::Status Server::Reload() { return parts_->backend.Reload(); }

void Server::Prime(const std::string& robot_id, stored::Checkpoint start) {
  parts_->backend.opener.Prime(robot_id, std::move(start));
}

std::shared_ptr<grpc::Channel> Server::InProcessChannel() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  return parts_->grpc->InProcessChannel(arguments);
}

const std::string& Server::address() const { return parts_->address; }
const std::string& Server::http_address() const { return parts_->http_address; }

}  // namespace rumbo::server
