#include "server/access/keyring.h"

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>
#include <sys/stat.h>

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"

namespace rumbo::server {
namespace {

// gRPC's C++ API can only watch the files itself, and would put a bad one in force.
class ReloadingTls final : public grpc::ServerCredentials {
 public:
  explicit ReloadingTls(const Keyring& keyring) : keyring_(keyring) {}

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override {
    grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(
            keyring_.current()->tls_client_ca.empty()
                ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY,
            Fetch, this));
    const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  // gRPC calls it for one connection at a time.
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* self, grpc_ssl_server_certificate_config** config) {
    ReloadingTls& tls = *static_cast<ReloadingTls*>(self);
    const std::shared_ptr<const Credentials> now = tls.keyring_.current();
    if (std::exchange(tls.given_, now) == now) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const grpc_ssl_pem_key_cert_pair pair = {now->tls_key.c_str(), now->tls_cert.c_str()};
    // gRPC aborts without authorities, even where it asks no caller for a certificate.
    const std::string& authorities =
        now->tls_client_ca.empty() ? now->tls_cert : now->tls_client_ca;
    *config = grpc_ssl_server_certificate_config_create(authorities.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  const Keyring& keyring_;
  std::shared_ptr<const Credentials> given_;
};

}  // namespace

Keyring::Keyring(const ServerOptions& options, Credentials first)
    : options_(options),
      read_stamps_(FileStamps()),
      current_(std::make_shared<const Credentials>(std::move(first))) {}

std::shared_ptr<const Credentials> Keyring::current() const {
  const std::scoped_lock lock(mutex_);
  return current_;
}

absl::Status Keyring::Reload() {
  const std::scoped_lock reload_lock(reload_mutex_);
  read_stamps_ = FileStamps();
  RUMBO_ASSIGN_OR_RETURN(Credentials credentials, Credentials::Read(options_));
  // One that has run out while in force must not keep tokens from being revoked.
  if (credentials.tls_cert != current()->tls_cert) RUMBO_RETURN_IF_ERROR(credentials.CheckDates());
  const std::scoped_lock lock(mutex_);
  current_ = std::make_shared<const Credentials>(std::move(credentials));
  return absl::OkStatus();
}

bool Keyring::HasSettledChange() {
  const std::scoped_lock lock(reload_mutex_);
  const std::string stamps = FileStamps();
  return std::exchange(seen_stamps_, stamps) == stamps && stamps != read_stamps_;
}

std::string Keyring::FileStamps() const {
  std::string stamps;
  for (const std::string& path :
       {options_.tokens, options_.tls_cert, options_.tls_key, options_.tls_client_ca}) {
    struct stat file = {};
    // A pipe can be read only once.
    if (stat(path.c_str(), &file) == 0 && S_ISREG(file.st_mode))
      absl::StrAppend(&stamps, file.st_ino, " ", file.st_ctim.tv_sec, " ", file.st_ctim.tv_nsec);
    stamps += ",";
  }
  return stamps;
}

std::shared_ptr<grpc::ServerCredentials> Keyring::ForGrpc() const {
  if (current()->tls_cert.empty()) return grpc::InsecureServerCredentials();
  return std::make_shared<ReloadingTls>(*this);
}

}  // namespace rumbo::server
