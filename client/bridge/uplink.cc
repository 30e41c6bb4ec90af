#include "client/bridge/uplink.h"

#include <fmt/core.h>
#include <unistd.h>

#include "absl/strings/ascii.h"
#include "client/formats/files.h"
#include "core/base/status_macros.h"
#include "server/store/sqlite.h"

namespace rumbo::bridge {
namespace {

constexpr const char* kNoStore = "memory";

std::string FromEnvironment(const char* name, const std::string& otherwise = "") {
  const char* value = std::getenv(name);
  return value != nullptr && *value != '\0' ? value : otherwise;
}

absl::StatusOr<Endpoint> NamedEndpoint(const Settings& settings) {
  Endpoint endpoint = {settings.server, FromEnvironment("RUMBO_TOKEN")};
  Tls tls;
  for (const auto& [path, text] :
       {std::pair(&settings.token_file, &endpoint.token), std::pair(&settings.tls_ca, &tls.ca),
        std::pair(&settings.tls_cert, &tls.cert), std::pair(&settings.tls_key, &tls.key)}) {
    if (path->empty()) continue;
    RUMBO_ASSIGN_OR_RETURN(*text, formats::ReadSecret(*path));
  }
  if (settings.tls || !(tls.ca + tls.cert + tls.key).empty()) endpoint.tls = tls;
  RUMBO_RETURN_IF_ERROR(Validate(endpoint));
  return endpoint;
}

std::filesystem::path StoreOf(const std::string& robot_id) {
  std::string name;
  for (const unsigned char letter : robot_id) {
    const bool is_plain = absl::ascii_isalnum(letter) || std::strchr("_.-~", letter) != nullptr;
    name += is_plain ? std::string(1, static_cast<char>(letter)) : fmt::format("%{:02X}", letter);
  }
  const std::filesystem::path home =
      FromEnvironment("ROS_HOME", FromEnvironment("HOME", ".") + "/.ros");
  return home / "rumbo" / (name + ".db");
}

// Empty if the file is sound, or only cannot be opened just now.
std::string DamageOf(const std::filesystem::path& store) {
  server::Sqlite database(store);
  const std::vector<server::Sqlite::Row> rows = database.Run("PRAGMA quick_check(1)");
  const absl::Status failure = database.TakeFailure();
  if (database.is_damaged()) return std::string(failure.message());
  return rows.empty() || rows[0][0] == "ok" ? "" : rows[0][0];
}

}  // namespace

absl::Status Uplink::Start(const Settings& settings, server::ServerOptions options) {
  if (!settings.server.empty()) {
    RUMBO_ASSIGN_OR_RETURN(endpoint_, NamedEndpoint(settings));
    return absl::OkStatus();
  }
  store_ = StoreOf(settings.robot_id);
  if (const std::string damage = DamageOf(store_); !damage.empty()) SetStoreAside(damage);
  options_ = std::move(options);
  options_.store = "sqlite:" + store_.string();
  const absl::Status started = StartOwn();
  return started.ok() ? started : StartWithNoStore(started);
}

absl::Status Uplink::StartOwn() {
  own_.reset();
  RUMBO_ASSIGN_OR_RETURN(own_, server::Server::Start(options_));
  endpoint_ = {.address = own_->address(), .channel = own_->InProcessChannel()};
  port_.Log(Level::kOk, fmt::format("this robot's own server is at {}, as process {}",
                                    endpoint_.address, getpid()));
  return absl::OkStatus();
}

absl::Status Uplink::StartWithNoStore(const absl::Status& cause) {
  options_.store = kNoStore;
  RUMBO_RETURN_IF_ERROR(StartOwn());
  problems_.Note(
      "store", Level::kWarn,
      fmt::format("the robot goes on without its store, and will not remember this run: {}",
                  std::string(cause.message())));
  return absl::OkStatus();
}

void Uplink::SetStoreAside(const std::string& damage) {
  const std::string aside = store_.string() + ".damaged";
  std::error_code is_absent;
  for (const char* part : {"", "-wal", "-shm"})
    std::filesystem::rename(store_.string() + part, aside + part, is_absent);
  port_.Log(Level::kWarn,
            fmt::format("the robot's store is damaged, and is now {}: {}", aside, damage));
}

bool Uplink::NoteFailure(const absl::Status& status) {
  const bool is_callers =
      absl::IsInvalidArgument(status) || absl::IsNotFound(status) || absl::IsAborted(status);
  if (is_own() && options_.store != kNoStore && !is_callers) {
    own_.reset();
    if (absl::IsDataLoss(status)) SetStoreAside(std::string(status.message()));
    // With no server left, the node's next bridge must try.
    if (!StartWithNoStore(status).ok()) std::_Exit(EXIT_FAILURE);
    return true;
  }
  const bool is_away = absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status);
  const std::string code = is_away ? "UNAVAILABLE" : absl::StatusCodeToString(status.code());
  problems_.Note(
      "server " + code, is_away ? Level::kWarn : Level::kError,
      fmt::format("the server at {} {}: {}: {}", endpoint_.address,
                  is_away ? "cannot be reached" : "refuses", code, std::string(status.message())));
  return false;
}

}  // namespace rumbo::bridge
