#include "server/store/store.h"

#include <cstdlib>
#include <filesystem>

#include "core/base/status_macros.h"

namespace rumbo::server {

absl::Status Store::Retired() {
  return absl::AbortedError(
      "this run has ended: a newer one took its robot_id, or an operator closed it");
}

absl::Status Store::ForEachEntry(const std::string& shelf, std::uint64_t after,
                                 absl::FunctionRef<absl::Status(Entry&)> take) {
  constexpr std::size_t kPage = 32;
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(std::vector<Entry> page, LoadShelf(shelf, after, kPage));
    for (Entry& entry : page) {
      after = entry.revision;
      RUMBO_RETURN_IF_ERROR(take(entry));
    }
    if (page.size() < kPage) return absl::OkStatus();
  }
}

absl::Status Store::Update(
    const std::string& shelf, const std::string& key,
    absl::FunctionRef<absl::StatusOr<std::string>(const std::string&)> change) {
  for (int attempt = 0; attempt < kWriteAttempts; ++attempt) {
    RUMBO_ASSIGN_OR_RETURN(const Entry entry, LoadEntry(shelf, key));
    Edit edit = {shelf, key, "", entry.revision};
    RUMBO_ASSIGN_OR_RETURN(edit.record, change(entry.record));
    RUMBO_ASSIGN_OR_RETURN(const bool held, Apply({&edit, 1}));
    if (held) return absl::OkStatus();
  }
  return absl::AbortedError("others keep changing it; try again");
}

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const std::string& address,
                                                 const std::string& password) {
  constexpr std::string_view kSqlite = "sqlite:";
  constexpr std::string_view kRedis = "redis://";
  if (address == "memory") return OpenSqliteStore(":memory:");
  if (address.starts_with(kRedis)) return OpenRedisStore(address.substr(kRedis.size()), password);
  if (!address.starts_with(kSqlite) || address == kSqlite) {
    // It may hold a password, so it is not repeated.
    return absl::InvalidArgumentError("--store must be sqlite:FILE, redis://HOST:PORT or memory");
  }
  const std::filesystem::path path = address.substr(kSqlite.size());
  std::error_code shows_on_opening;
  if (std::filesystem::create_directories(path.parent_path(), shows_on_opening)) {
    permissions(path.parent_path(), std::filesystem::perms::owner_all, shows_on_opening);
  }
  return OpenSqliteStore(path);
}

std::string Redacted(const std::string& address) {
  const std::size_t at = address.rfind('@');
  if (!address.starts_with("redis://") || at == std::string::npos) return address;
  return "redis://" + address.substr(at + 1);
}

std::string DefaultStore() {
  const char* state = std::getenv("XDG_STATE_HOME");
  const char* home = std::getenv("HOME");
  const std::string folder = state != nullptr && state[0] == '/'
                                 ? state
                                 : std::string(home != nullptr ? home : ".") + "/.local/state";
  return "sqlite:" + folder + "/rumbo/rumbo.db";
}

}  // namespace rumbo::server
