#pragma once

#include <optional>

#include "tests/end_to_end/programs.h"
#include "tests/support/network.h"

namespace rumbo::test {

// The built server, on ports that it keeps when it is started again.
struct Replica {
  explicit Replica(Words more_flags) : flags(std::move(more_flags)) { Start(); }

  void Start() {
    process.emplace(Words{Program("rumbo-server"), "--listen", grpc, "--http", http} + flags);
    process->AwaitLog("serving HTTP on ");
  }

  Words flags;
  const std::string grpc = Loopback(FreePort());
  const std::string http = Loopback(FreePort());
  std::optional<Process> process;
};

}  // namespace rumbo::test
