#include "server/health_check.h"

#include <grpcpp/create_channel.h>

#include "server/http/library.h"

namespace rumbo::server {
namespace {

constexpr std::chrono::seconds kPatience(2);

std::string Reachable(const std::string& address) {
  return address.starts_with("0.0.0.0:") || address.starts_with("[::]:")
             ? "127.0.0.1" + address.substr(address.rfind(':'))
             : address;
}

}  // namespace

// The server may have flags that these options lack, so each way to reach it is tried.
absl::Status CheckHealth(const ServerOptions& options) {
  const auto deadline = std::chrono::system_clock::now() + kPatience;
  for (const char* scheme : {"http://", "https://"}) {
    if (options.http.empty() || std::chrono::system_clock::now() > deadline) break;
    httplib::Client client(scheme + Reachable(options.http));
    client.enable_server_certificate_verification(false);  // It is for the server's public name.
    client.set_connection_timeout(kPatience);
    client.set_read_timeout(kPatience);
    if (const httplib::Result answer = client.Get("/livez"); answer && answer->status == 200)
      return absl::OkStatus();
  }
  // A channel is ready only once the server itself has answered, and not the kernel for it.
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (grpc::CreateCustomChannel(Reachable(options.listen), grpc::InsecureChannelCredentials(),
                                arguments)
          ->WaitForConnected(deadline))
    return absl::OkStatus();
  return absl::UnavailableError("the server answers neither at " + options.http + " nor at " +
                                options.listen);
}

}  // namespace rumbo::server
