#pragma once

#include <functional>
#include <memory>

#include "absl/status/status.h"
#include "client/sdk/endpoint.h"

namespace rumbo {
namespace v1 {
class LocalizeRequest;
class LocalizeResponse;
}  // namespace v1

// One Localize stream after another: a stream that breaks is replaced. It has no thread of its
// own, and calls its peer from gRPC's threads.
class Link {
 public:
  class Peer {
   public:
    virtual ~Peer() = default;
    // Fill in the first request of a stream, and later ones. False means that there is none yet.
    virtual void FillOpen(v1::LocalizeRequest& request) = 0;
    virtual bool FillRequest(v1::LocalizeRequest& request) = 0;
    virtual void OnResponse(const v1::LocalizeResponse& response) = 0;
    virtual void OnStreamEnded(const absl::Status& status, bool for_good) = 0;
  };

  Link(const Endpoint& endpoint, Peer& peer);

  // Ends the stream. The peer is not called again.
  ~Link();

  // Says that the peer has a batch. The peer must not hold a lock that its callbacks take.
  void Wake();

  // Calls `task` once after `delay`, unless the link is destroyed first.
  void After(Duration delay, std::function<void()> task);

 private:
  class State;
  std::shared_ptr<State> state_;
};

}  // namespace rumbo
