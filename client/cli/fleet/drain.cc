#include <fmt/core.h>

#include "client/cli/command.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

struct DrainArguments {
  Endpoint server;
  bool undo = false;
};

absl::Status Drain(const DrainArguments& arguments) {
  const FleetClient replica(arguments.server);
  if (arguments.undo) return replica.Undrain();
  RUMBO_ASSIGN_OR_RETURN(const std::uint32_t robots, replica.Drain());
  fmt::print("{} robots were let go; the replica takes none until --undo, or a restart\n", robots);
  return absl::OkStatus();
}

}  // namespace

void AddDrain(const Command& rumbo) {
  const Command command = rumbo.Subcommand(
      "drain", "Send a replica's robots to the others; --server is its own address");
  DrainArguments& arguments = command.Runs(Drain);
  command.ServerOptions(arguments.server);
  command.Flag("--undo", arguments.undo, "Take robots again");
}

}  // namespace rumbo::cli
