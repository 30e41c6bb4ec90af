#pragma once

#include <memory>
#include <string>

#include "server/access/access.h"
#include "server/options.h"

struct ssl_ctx_st;  // NOLINT(readability-identifier-naming): OpenSSL's.

namespace rumbo::server {

// The content of the files that the options name. Each is empty if its file is not given.
struct Credentials {
  // An error names the flag, and never repeats a secret.
  static absl::StatusOr<Credentials> Read(const ServerOptions& options);
  // Whether callers would take its certificate today.
  absl::Status CheckDates() const;

  Access access;
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  std::shared_ptr<ssl_ctx_st> tls_context;  // The same three, for HTTP.
  std::string store_password;
};

struct HostPort {
  std::string host;  // An IPv6 one is without its brackets.
  int port = 0;

  std::string Text() const;
};

// Refuses an address beyond loopback, unless callers must prove who they are or it is asked for.
absl::StatusOr<HostPort> ListeningAddress(const char* flag, const std::string& address,
                                          const ServerOptions& options);

}  // namespace rumbo::server
