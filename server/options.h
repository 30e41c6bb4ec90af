#pragma once

#include <cstddef>
#include <string>

namespace rumbo::server {

inline constexpr std::size_t kMebibyte = 1 << 20;

// The flags of rumbo-server, which docs/operations.md describes. These defaults suit one that is
// embedded.
struct ServerOptions {
  // HOST:PORT. Port 0 takes a free one, and an empty `http` serves no HTTP.
  std::string listen = "127.0.0.1:0";
  std::string http;

  std::string store = "memory";
  std::string store_password_file;
  double checkpoint_period_s = 1;
  double retention_s = 30 * 86400;
  int record_mb = 0;
  int incidents_mb = 0;
  bool map_updates = false;
  double map_change_age_s = 600;
  int max_events = 2000;

  // Files.
  std::string tokens;
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  bool insecure = false;
  std::string allowed_hosts;  // With commas between them.

  int max_sessions = 10'000;
  double max_load = 100;
  double max_reading_rate = 1e9;
  int max_robot_metrics = 200;
  int max_robot_maps_mb = 256;
  int max_maps_mb = 0;
  int max_draft_mb = 256;
  double map_idle_s = 300;  // It has no flag.
  bool needs_store = true;  // To start. Nor has this.
};

}  // namespace rumbo::server
