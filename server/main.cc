#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "proto/types.h"
#include "server/server.h"

namespace {

int Serve(const rumbo::server::ServerOptions& options) {
  // Blocked before any thread starts, so that only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);

  auto server = rumbo::server::Server::Start(options);
  if (!server.ok()) {
    spdlog::critical("{}", std::string(server.status().message()));
    return 1;
  }
  spdlog::info("serving gRPC on {}", (*server)->address());
  if (!options.http.empty()) spdlog::info("serving HTTP on {}", (*server)->http_address());
  int signal = 0;
  sigwait(&signals, &signal);
  spdlog::info("stopping");
  server->reset();
  spdlog::info("stopped");
  return 0;
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only if out of memory.
  rumbo::server::ServerOptions options = {.listen = rumbo::kDefaultServer,
                                          .http = "127.0.0.1:8080"};
  std::string log_level = "info";
  CLI::App app("Localizes a fleet of wheeled robots over gRPC.", "rumbo-server");
  app.option_defaults()->always_capture_default();
  app.set_version_flag("--version", RUMBO_VERSION);
  app.add_option("--listen", options.listen, "HOST:PORT for gRPC")->envname("RUMBO_LISTEN");
  app.add_option("--http", options.http, "HOST:PORT for /metrics and /healthz; empty for none")
      ->envname("RUMBO_HTTP");
  app.add_option("--idle-timeout", options.idle_timeout_s,
                 "Seconds without a batch after which a session is forgotten")
      ->envname("RUMBO_IDLE_TIMEOUT");
  app.add_option("--log-level", log_level, "The least level to log")
      ->check(CLI::IsMember({"debug", "info", "warn", "error"}))
      ->envname("RUMBO_LOG_LEVEL");
  CLI11_PARSE(app, argc, argv);
  spdlog::set_default_logger(spdlog::stderr_color_mt("rumbo"));
  spdlog::set_level(spdlog::level::from_str(log_level));
  return Serve(options);
}
