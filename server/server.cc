#include "server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/impl/service_type.h>

#include <algorithm>
#include <condition_variable>
#include <thread>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/http/http_server.h"
#include "server/services/services.h"

namespace rumbo::server {
namespace {

// For streams whose robots do not take their last message.
constexpr std::chrono::seconds kShutdownGrace(2);

struct HostPort {
  std::string host;
  int port = 0;
};

absl::StatusOr<HostPort> Split(const char* flag, const std::string& address) {
  const std::size_t colon = address.rfind(':');
  HostPort result = {address.substr(0, colon)};
  if (colon == std::string::npos || colon == 0 ||
      !absl::SimpleAtoi(address.substr(colon + 1), &result.port) || result.port < 0 ||
      result.port > 65535) {
    return absl::InvalidArgumentError(
        absl::StrCat(flag, " must be HOST:PORT, not \"", address, "\""));
  }
  return result;
}

void Configure(grpc::ServerBuilder& builder) {
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Finds robots that vanished, and lets robots look for the server as often as they need to.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 500);
}

void ExpireUntilStopped(const std::stop_token& stop, SessionTable& sessions, double timeout_s) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any sleeper;
  const std::chrono::duration<double> period(std::min(timeout_s / 4, 5.0));
  while (!sleeper.wait_for(lock, stop, period, [&stop] { return stop.stop_requested(); })) {
    sessions.ExpireIdle(timeout_s);
  }
}

}  // namespace

struct Server::Parts {
  Metrics metrics;
  MapCatalog maps;
  SessionTable sessions = {maps, metrics};
  SearchPool searches;
  std::vector<std::unique_ptr<grpc::Service>> services;
  std::unique_ptr<grpc::Server> grpc;
  std::unique_ptr<HttpServer> http;
  std::jthread janitor;
  std::string address;
  std::string http_address;
};

Server::Server() : parts_(std::make_unique<Parts>()) {}

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  static std::once_flag standard_services;
  std::call_once(standard_services, [] {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  });
  if (!(options.idle_timeout_s > 0)) {
    return absl::InvalidArgumentError("--idle-timeout must be positive");
  }
  RUMBO_ASSIGN_OR_RETURN(HostPort listen, Split("--listen", options.listen));
  std::unique_ptr<Server> server(new Server());
  Parts& parts = *server->parts_;

  grpc::ServerBuilder builder;
  Configure(builder);
  builder.AddListeningPort(options.listen, grpc::InsecureServerCredentials(), &listen.port);
  parts.services.push_back(MakeLocalizationService(parts.sessions, parts.searches, parts.metrics));
  parts.services.push_back(MakeFleetService(parts.sessions));
  parts.services.push_back(MakeMapService(parts.maps));
  for (const auto& service : parts.services) builder.RegisterService(service.get());
  parts.grpc = builder.BuildAndStart();
  if (!parts.grpc) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", options.listen,
                                               ": in use, or not this machine's address"));
  }
  parts.address = absl::StrCat(listen.host, ":", listen.port);

  if (!options.http.empty()) {
    RUMBO_ASSIGN_OR_RETURN(const HostPort http, Split("--http", options.http));
    std::string bare_host = http.host;
    std::erase_if(bare_host, [](char c) { return c == '[' || c == ']'; });
    parts.http = std::make_unique<HttpServer>(parts.sessions, parts.metrics);
    RUMBO_ASSIGN_OR_RETURN(const int port, parts.http->Listen(bare_host, http.port));
    parts.http_address = absl::StrCat(http.host, ":", port);
  }
  parts.janitor =
      std::jthread(ExpireUntilStopped, std::ref(parts.sessions), options.idle_timeout_s);
  return server;
}

Server::~Server() {
  if (!parts_->grpc) return;
  parts_->grpc->GetHealthCheckService()->Shutdown();
  parts_->sessions.Stop();
  parts_->grpc->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
}

const std::string& Server::address() const { return parts_->address; }
const std::string& Server::http_address() const { return parts_->http_address; }

}  // namespace rumbo::server
