#include "server/access/credentials.h"

#include <arpa/inet.h>
#include <openssl/ssl.h>
#include <spdlog/spdlog.h>

#include <cstring>
#include <fstream>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kMostBytes = 64 * kMebibyte;

absl::StatusOr<std::string> ReadNamed(const char* flag, const std::string& path) {
  std::string text;
  if (path.empty()) return text;
  std::ifstream file(path, std::ios::binary);
  for (std::array<char, 4096> block;
       text.size() <= kMostBytes && file.read(block.data(), block.size()).gcount() > 0;)
    text.append(block.data(), file.gcount());
  if (!text.empty() && text.size() <= kMostBytes) return text;
  // The name is left out, in case the secret itself was given for it.
  return absl::InvalidArgumentError(absl::StrCat(flag, " must name a file of 1 byte to 64 MiB",
                                                 file.is_open() ? "" : ": ",
                                                 file.is_open() ? "" : std::strerror(errno)));
}

// Null without TLS. It checks the files for gRPC too, which would only say that it cannot listen.
absl::StatusOr<std::shared_ptr<SSL_CTX>> TlsContext(const ServerOptions& options) {
  if (options.tls_cert.empty() != options.tls_key.empty() ||
      (options.tls_cert.empty() && !options.tls_client_ca.empty()))
    return absl::InvalidArgumentError("TLS needs both --tls-cert and --tls-key");
  if (options.tls_cert.empty()) return nullptr;
  std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_certificate_chain_file(context.get(), options.tls_cert.c_str()) != 1)
    return absl::InvalidArgumentError("--tls-cert is not a certificate in PEM");
  if (SSL_CTX_use_PrivateKey_file(context.get(), options.tls_key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context.get()) != 1)
    return absl::InvalidArgumentError("--tls-key is not the unencrypted key of --tls-cert, in PEM");
  if (!options.tls_client_ca.empty() &&
      SSL_CTX_load_verify_locations(context.get(), options.tls_client_ca.c_str(), nullptr) != 1)
    return absl::InvalidArgumentError("--tls-client-ca is not a certificate in PEM");
  return context;
}

bool IsLoopback(const std::string& host) {
  in_addr four = {};
  in6_addr six = {};
  if (inet_pton(AF_INET, host.c_str(), &four) == 1) return ntohl(four.s_addr) >> 24U == 127;
  if (inet_pton(AF_INET6, host.c_str(), &six) == 1) return IN6_IS_ADDR_LOOPBACK(&six);
  return host == "localhost";
}

}  // namespace

absl::StatusOr<Credentials> Credentials::Read(const ServerOptions& options) {
  Credentials credentials;
  RUMBO_ASSIGN_OR_RETURN(const std::string tokens, ReadNamed("--tokens", options.tokens));
  if (!tokens.empty()) {
    absl::StatusOr<Access> access = Access::Parse(tokens);
    if (!access.ok()) return Reworded(access.status(), options.tokens + ":");
    credentials.access = *std::move(access);
  }
  RUMBO_ASSIGN_OR_RETURN(credentials.tls_cert, ReadNamed("--tls-cert", options.tls_cert));
  RUMBO_ASSIGN_OR_RETURN(credentials.tls_key, ReadNamed("--tls-key", options.tls_key));
  RUMBO_ASSIGN_OR_RETURN(credentials.tls_client_ca,
                         ReadNamed("--tls-client-ca", options.tls_client_ca));
  RUMBO_ASSIGN_OR_RETURN(credentials.tls_context, TlsContext(options));
  RUMBO_ASSIGN_OR_RETURN(credentials.store_password,
                         ReadNamed("--store-password-file", options.store_password_file));
  absl::StripAsciiWhitespace(&credentials.store_password);
  return credentials;
}

absl::Status Credentials::CheckDates() const {
  if (!tls_context) return absl::OkStatus();
  const X509* certificate = SSL_CTX_get0_certificate(tls_context.get());
  if (X509_cmp_current_time(X509_get0_notAfter(certificate)) < 0)
    return absl::InvalidArgumentError("--tls-cert has expired");
  if (X509_cmp_current_time(X509_get0_notBefore(certificate)) > 0)
    return absl::InvalidArgumentError("--tls-cert is not valid yet");
  return absl::OkStatus();
}

std::string HostPort::Text() const {
  return host.find(':') == std::string::npos ? absl::StrCat(host, ":", port)
                                             : absl::StrCat("[", host, "]:", port);
}

absl::StatusOr<HostPort> ListeningAddress(const char* flag, const std::string& address,
                                          const ServerOptions& options) {
  const std::size_t colon = address.rfind(':');
  HostPort result = {address.substr(0, colon)};
  std::erase_if(result.host, [](char c) { return c == '[' || c == ']'; });
  if (colon == std::string::npos || result.host.empty() ||
      !absl::SimpleAtoi(address.substr(colon + 1), &result.port) || result.port < 0 ||
      result.port > 65535) {
    return absl::InvalidArgumentError(
        absl::StrCat(flag, " must be HOST:PORT, not \"", address, "\""));
  }
  if (IsLoopback(result.host)) return result;
  if (options.tokens.empty() && options.tls_client_ca.empty() && !options.insecure) {
    return absl::InvalidArgumentError(
        absl::StrCat(flag, " ", address,
                     " would let anyone on the network move robots: give --tokens or "
                     "--tls-client-ca, or else --insecure"));
  }
  if (options.tls_cert.empty())
    spdlog::warn("{} {} is not encrypted; see --tls-cert", flag, address);
  return result;
}

}  // namespace rumbo::server
