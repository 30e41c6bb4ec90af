#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "server/store/store.h"

// A backup is a row of BackupEntry records, and is the same for every kind of store. Servers may
// use the store meanwhile: each robot and each map is copied in a call of its own.
namespace rumbo::server {

inline constexpr std::size_t kMostBackedUpEvents = 1'000'000;  // Of a kind.

struct BackupCounts {
  std::size_t robots = 0;
  std::size_t map_versions = 0;
  std::size_t events = 0;
  std::size_t robots_kept = 0;         // That a restore found in the store already.
  std::vector<std::string> conflicts;  // Versions of maps that the store has with other content.
  std::vector<std::string>
      held_back;                     // Those that are older than the store's latest, but above it.
  std::vector<std::string> damaged;  // What a backup has left out, and why.
};

// `name` is the file's, for errors.
absl::StatusOr<BackupCounts> WriteBackup(Store& store, std::FILE* file, const std::string& name);

// Adds what the store lacks, and overwrites nothing, so it can be run again after a failure.
absl::StatusOr<BackupCounts> RestoreBackup(std::FILE* file, const std::string& name, Store& store);

}  // namespace rumbo::server
