// The floor under the server's cost: it takes the same messages through the same gRPC API, and
// gives each an answer of the same size, but does nothing in between.

#include <grpcpp/grpcpp.h>

#include <cstdlib>
#include <iostream>

#include "absl/synchronization/mutex.h"
#include "client/formats/files.h"
#include "proto/convert.h"
#include "rumbo/v1/localization_service.grpc.pb.h"
#include "rumbo/v1/map_service.grpc.pb.h"
#include "server/server.h"

namespace rumbo {
namespace {

class Echo final : public grpc::ServerBidiReactor<v1::LocalizeRequest, v1::LocalizeResponse> {
 public:
  Echo() {
    ToProto(Estimate{kSecond,
                     {1, 1, 1},
                     {1, 1, 1, 1, 1, 1},
                     {1, 1, 1},
                     {1, 1, 1},
                     TrackingStatus::kTracking,
                     0,
                     1},
            *response_.add_estimates());
    StartRead(&request_);
  }

 private:
  void OnReadDone(bool ok) override {
    response_.set_batch_sequence(request_.batch().sequence());
    request_.has_open() ? response_.mutable_opened()->set_compact_scans(true)
                        : response_.clear_opened();
    ok ? StartWrite(&response_) : Finish({});
  }
  void OnWriteDone(bool ok) override { ok ? StartRead(&request_) : Finish({}); }
  void OnDone() override { delete this; }

  v1::LocalizeRequest request_;
  v1::LocalizeResponse response_;
};

struct Streams final : v1::LocalizationService::CallbackService {
  Echo* Localize(grpc::CallbackServerContext* /*context*/) override { return new Echo(); }
};

struct Maps final : v1::MapService::Service {
  grpc::Status PutMap(grpc::ServerContext* /*context*/,
                      grpc::ServerReader<v1::PutMapRequest>* reader,
                      v1::PutMapResponse* /*response*/) override {
    for (v1::PutMapRequest request; reader->Read(&request);) continue;
    return {};
  }
};

std::shared_ptr<grpc::ServerCredentials> CredentialsFromEnvironment() {
  if (std::getenv("RUMBO_TLS_CERT") == nullptr) return grpc::InsecureServerCredentials();
  const auto read = [](const char* name) {
    return formats::ReadFile(std::getenv(name), 1 << 20).value();
  };
  grpc::SslServerCredentialsOptions options;
  options.pem_key_cert_pairs.push_back({read("RUMBO_TLS_KEY"), read("RUMBO_TLS_CERT")});
  return grpc::SslServerCredentials(options);
}

}  // namespace
}  // namespace rumbo

int main() {
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);  // As in the server.
  rumbo::server::RaiseFileLimit();
  rumbo::Streams streams;
  rumbo::Maps maps;
  int port = 0;
  const auto server =
      grpc::ServerBuilder()
          .AddListeningPort("127.0.0.1:0", rumbo::CredentialsFromEnvironment(), &port)
          .AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 500)
          .AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0)
          .RegisterService(&streams)
          .RegisterService(&maps)
          .BuildAndStart();
  std::cerr << "serving gRPC on 127.0.0.1:" << port << '\n';
  server->Wait();
}
