#include <malloc.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/synchronization/mutex.h"
#include "client/bridge/bridge.h"
#include "proto/types.h"
#include "server/health_check.h"
#include "server/server.h"
#include "server/store/store.h"

namespace {

void PrepareProcess() {
  std::signal(SIGXFSZ, SIG_IGN);  // A store that may grow no further is full, and no reason to die.

  // Debian's Abseil checks every lock of gRPC's against a global graph.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // Each round of checkpoints frees some megabytes. Keeping them saves faulting them in again.
  mallopt(M_TRIM_THRESHOLD, 4 << 20);
  mallopt(M_MMAP_THRESHOLD, 1 << 20);
}

// The flags and the environment count as ever, but the defaults suit one robot.
[[noreturn]] void ServeNode(const CLI::App& app, rumbo::server::ServerOptions options) {
  closefrom(STDERR_FILENO + 1);  // DDS leaves its sockets open.
  PrepareProcess();
  // One robot's threads seldom allocate at once, and only the first arena can be trimmed fully.
  mallopt(M_ARENA_MAX, 1);
  options.listen = "127.0.0.1:0";
  options.max_load = 100;
  options.max_sessions = 1;
  options.needs_store = true;
  if (app.count("--incidents-mb") == 0) options.incidents_mb = 32;
  if (app.count("--http") == 0) options.http.clear();
  if (app.count("--checkpoint-period") == 0) options.checkpoint_period_s = 5;
  rumbo::bridge::ServeNode(STDIN_FILENO, options);
}

int Serve(const rumbo::server::ServerOptions& options) {
  // Blocked before any thread starts, so that only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  PrepareProcess();
  rumbo::server::RaiseFileLimit();
  auto server = rumbo::server::Server::Start(options);
  if (!server.ok()) {
    spdlog::critical("{}", std::string(server.status().message()));
    return 1;
  }
  spdlog::info("the store is {}", rumbo::server::Redacted(options.store));
  spdlog::info("serving gRPC on {}", (*server)->address());
  if (!options.http.empty()) spdlog::info("serving HTTP on {}", (*server)->http_address());
  for (int signal = 0; sigwait(&signals, &signal) == 0 && signal == SIGHUP;)
    (*server)->Reload().IgnoreError();
  spdlog::info("stopping");
  server->reset();
  spdlog::info("stopped");
  return 0;
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only if out of memory.
  rumbo::server::ServerOptions options = {.listen = rumbo::kDefaultServer,
                                          .http = "127.0.0.1:8080",
                                          .store = rumbo::server::DefaultStore(),
                                          .incidents_mb = 256,
                                          .max_load = 0.8,
                                          .max_reading_rate = 20'000,
                                          .needs_store = false};
  std::string log_level = "info";
  CLI::App app("Localizes a fleet of wheeled robots over gRPC.", "rumbo-server");
  app.option_defaults()->always_capture_default();
  app.set_version_flag("--version", RUMBO_VERSION);
  const auto add = [&app](const std::string& flag, auto& value, const std::string& help) {
    return app.add_option("--" + flag, value, help)
        ->envname("RUMBO_" + absl::StrReplaceAll(absl::AsciiStrToUpper(flag), {{"-", "_"}}));
  };
  add("listen", options.listen, "HOST:PORT for gRPC");
  add("http", options.http,
      "HOST:PORT for the dashboard, /api/v1, /metrics and /healthz; empty for none");
  add("store", options.store, "sqlite:FILE, redis://HOST:PORT or memory");
  add("store-password-file", options.store_password_file, "A file that holds Redis's password");
  add("checkpoint-period", options.checkpoint_period_s, "Seconds between a session's checkpoints");
  add("retention", options.retention_s, "Seconds for which the store keeps a robot that has gone");
  add("record-mb", options.record_mb, "MiB of each session's recent readings to keep; 0 for none");
  add("incidents-mb", options.incidents_mb,
      "MiB of the readings around losses and diagnoses to keep; 0 for none");
  app.add_flag("--map-updates", options.map_updates,
               "Gather where robots keep disagreeing with their maps")
      ->envname("RUMBO_MAP_UPDATES");
  add("map-change-age", options.map_change_age_s,
      "Seconds for which a change must last to be shown");
  add("tokens", options.tokens, "A file of tokens and their roles");
  add("tls-cert", options.tls_cert, "The server's certificate chain, a PEM file");
  add("tls-key", options.tls_key, "Its private key, a PEM file");
  add("tls-client-ca", options.tls_client_ca, "Callers need a certificate from this authority");
  app.add_flag("--insecure", options.insecure, "Serve beyond loopback with no credentials")
      ->envname("RUMBO_INSECURE");
  add("allowed-hosts", options.allowed_hosts,
      "With no tokens or TLS, the names that HTTP answers to, with commas between them");
  add("max-events", options.max_events, "The most events of each kind in the store");
  add("max-maps-mb", options.max_maps_mb,
      "MiB of memory for maps; 0 for half of what the server may use");
  add("max-draft-mb", options.max_draft_mb, "MiB of scans that one map's draft may hold");
  add("max-sessions", options.max_sessions, "The most sessions on this server");
  add("max-load", options.max_load,
      "The share of its cores past which the server takes no new robot");
  add("max-reading-rate", options.max_reading_rate,
      "The most readings a second from one robot, over a minute");
  add("max-robot-metrics", options.max_robot_metrics, "The most robots with series of their own");
  add("max-robot-maps-mb", options.max_robot_maps_mb,
      "MiB of maps, at a byte a cell, that one robot's token may upload");
  add("log-level", log_level, "The least level to log")
      ->check(CLI::IsMember({"debug", "info", "warn", "error"}));
  bool checks_health = false;
  app.add_flag("--check-health", checks_health,
               "Only ask whether the server with these flags is alive");
  bool serves_node = false;
  app.add_flag("--ros-node", serves_node, "Work for the ROS node that started it")->group("");
  CLI11_PARSE(app, argc, argv);
  spdlog::set_default_logger(spdlog::stderr_color_mt("rumbo"));
  spdlog::set_level(spdlog::level::from_str(log_level));
  if (serves_node) ServeNode(app, options);
  if (!checks_health) return Serve(options);
  const absl::Status health = rumbo::server::CheckHealth(options);
  if (!health.ok()) spdlog::error("{}", std::string(health.message()));
  return health.ok() ? 0 : 1;
}
