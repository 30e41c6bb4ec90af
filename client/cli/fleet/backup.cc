// `rumbo backup` and `rumbo restore`. They work on the store itself, and need no server.

#include "server/store/backup.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <climits>
#include <csignal>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "client/cli/command.h"
#include "client/cli/logs/log_input.h"
#include "client/cli/terminal.h"
#include "client/formats/files.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

struct BackupArguments {
  std::string file;
  std::string store;
  std::string password_file;
};

std::string Or(const std::string& given, const char* variable, const std::string& usual = "") {
  const char* value = std::getenv(variable);
  if (!given.empty()) return given;
  return value != nullptr && *value != 0 ? value : usual;
}

std::string AddressOf(const BackupArguments& arguments) {
  return Or(arguments.store, "RUMBO_STORE", server::DefaultStore());
}

absl::StatusOr<std::unique_ptr<server::Store>> Open(const BackupArguments& arguments) {
  if (AddressOf(arguments) == "memory")
    return absl::InvalidArgumentError("--store memory is inside its server, and out of reach");
  std::string password;
  if (const std::string path = Or(arguments.password_file, "RUMBO_STORE_PASSWORD_FILE");
      !path.empty()) {
    RUMBO_ASSIGN_OR_RETURN(password, formats::ReadFile(path, 1 << 20));
  }
  return server::OpenStore(AddressOf(arguments), std::string(absl::StripAsciiWhitespace(password)));
}

// To standard error, as the backup itself may go to standard output.
void Report(const char* verb, const server::BackupCounts& counts) {
  fmt::print(stderr, "{} {} robots, {} versions of maps and {} events\n", verb, counts.robots,
             counts.map_versions, counts.events);
  if (counts.robots_kept > 0)
    fmt::print(stderr, "{} robots were in the store already, and stay as they are\n",
               counts.robots_kept);
  for (const std::string& conflict : counts.conflicts)
    PrintWarning(conflict +
                 " has other content in the store, which stays; to get the backup's, delete that "
                 "and restore again");
  for (const std::string& version : counts.held_back)
    PrintWarning(version + " is older than the store's latest, which stays the latest");
  for (const std::string& damage : counts.damaged) PrintWarning(damage);
}

// Removes a file if a signal ends the program first.
void RemoveOnSignal(const std::string& path) {
  static std::array<char, PATH_MAX> partial = {};
  path.copy(partial.data(), partial.size() - 1);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    const auto before = std::signal(signal, [](int number) {
      unlink(partial.data());
      _exit(128 + number);
    });
    if (before == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

// An earlier backup of that name stays until the new one is whole, and on the disk.
absl::StatusOr<server::BackupCounts> WriteTo(const std::string& path, server::Store& store) {
  if (path == "-") return WriteBackup(store, stdout, "standard output");
  std::error_code ignored;
  if (const auto there = std::filesystem::status(path, ignored);
      exists(there) && !is_regular_file(there))
    return formats::FileError(path, 0, "is no regular file; give - for standard output");
  std::string partial = path + ".XXXXXX";
  const File file(fdopen(mkostemp(partial.data(), O_CLOEXEC), "wb"), std::fclose);
  if (!file) return formats::SystemError(path, "create");
  RemoveOnSignal(partial);
  absl::StatusOr<server::BackupCounts> counts = WriteBackup(store, file.get(), path);
  const bool is_whole = counts.ok() && counts->damaged.empty();
  if (is_whole && counts->robots + counts->map_versions == 0 &&
      formats::ReadStart(path, 1).size() == 1)
    counts = formats::FileError(
        path, 0, "stays as it is, since the store has no robot and no map; is --store right?");
  const std::string name = is_whole ? path : path + ".incomplete";
  if (counts.ok() &&
      (fsync(fileno(file.get())) != 0 || std::rename(partial.c_str(), name.c_str()) != 0))
    counts = formats::SystemError(path, "write");
  if (!counts.ok()) std::filesystem::remove(partial, ignored);
  return counts;
}

absl::Status Backup(const BackupArguments& arguments) {
  const std::string address = AddressOf(arguments);
  // Opening it would make an empty one.
  if (absl::string_view path = address; absl::ConsumePrefix(&path, "sqlite:")) {
    if (access(path.data(), F_OK) != 0) return formats::SystemError(path.data(), "open");
    RUMBO_RETURN_IF_ERROR(CheckDistinct(arguments.file, path.data()));
  }
  RUMBO_ASSIGN_OR_RETURN(const auto store, Open(arguments));
  RUMBO_ASSIGN_OR_RETURN(const server::BackupCounts counts, WriteTo(arguments.file, *store));
  Report("backed up", counts);
  if (counts.damaged.empty()) return absl::OkStatus();
  return absl::DataLossError(
      "the store has damaged records, so the backup lacks those" +
      (arguments.file == "-" ? "" : ", and is in " + arguments.file + ".incomplete") +
      "; put such a map again or delete its version, and close such a robot's session");
}

absl::Status Restore(const BackupArguments& arguments) {
  const bool is_piped = arguments.file == "-";
  const File file(is_piped ? fdopen(STDIN_FILENO, "rb") : std::fopen(arguments.file.c_str(), "rb"),
                  std::fclose);
  if (!file) return formats::SystemError(arguments.file, "open");
  RUMBO_ASSIGN_OR_RETURN(const auto store, Open(arguments));
  RUMBO_ASSIGN_OR_RETURN(
      const server::BackupCounts counts,
      RestoreBackup(file.get(), is_piped ? "standard input" : arguments.file, *store));
  Report("restored", counts);
  return absl::OkStatus();
}

}  // namespace

void AddBackup(const Command& rumbo) {
  const auto declare = [](const Command& command, absl::Status (*run)(const BackupArguments&),
                          const char* file) {
    BackupArguments& arguments = command.Runs(run);
    command.Option("FILE", arguments.file, file);
    command.Option(
        "--store", arguments.store,
        "sqlite:FILE or redis://HOST:PORT; by default RUMBO_STORE, or the server's default");
    command.Option("--store-password-file", arguments.password_file,
                   "Holds Redis's password; by default RUMBO_STORE_PASSWORD_FILE");
  };
  declare(rumbo.Subcommand("backup", "Copy a store to a file, while servers use it"), Backup,
          "The file to write, or - for standard output");
  declare(rumbo.Subcommand("restore", "Add to a store what a backup has and it lacks"), Restore,
          "The backup, or - for standard input");
}

}  // namespace rumbo::cli
