#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"

struct redisContext;  // NOLINT(readability-identifier-naming): hiredis's.

namespace rumbo::server {

// One connection, which is made again when it breaks. Thread-safe.
class Redis {
 public:
  // "[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]". A `password` that is not empty replaces that one.
  static absl::StatusOr<std::unique_ptr<Redis>> For(const std::string& address,
                                                    const std::string& password);

  // The reply's values as text, with an empty one for nil. UNAUTHENTICATED if Redis wants another
  // password, and UNAVAILABLE for any other failure.
  using Reply = std::vector<std::string>;
  absl::StatusOr<Reply> Run(const std::vector<std::string_view>& command);

 private:
  Redis();
  void Probe(const std::stop_token& stop);
  absl::StatusOr<Reply> Ask(const std::vector<std::string_view>& command);
  absl::Status Connect();
  absl::StatusOr<Reply> Send(const std::vector<std::string_view>& command);
  absl::Status Failure(const std::string& cause) const;

  std::string host_;
  int port_ = 6379;
  std::string user_;
  std::string password_;
  std::string database_;

  std::mutex mutex_;
  std::unique_ptr<redisContext, void (*)(redisContext*)> context_;
  // Once a call has timed out, all others fail at once, until the prober has had an answer.
  std::atomic<bool> is_silent_ = false;
  std::jthread prober_;
};

}  // namespace rumbo::server
