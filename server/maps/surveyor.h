#pragma once

#include <map>
#include <mutex>
#include <thread>

#include "proto/stored/site_records.h"
#include "server/site.h"

namespace rumbo::server {

// Gathers the sessions' logbooks into a survey of each map, which all replicas share in the store.
// It has a thread of its own, and does a bounded amount of work a second. Thread-safe.
class Surveyor {
 public:
  // `also` is called on that thread, about twice a second.
  Surveyor(Site& site, std::function<void()> also);

  // In the frame of this version, with all that this server has gathered.
  absl::StatusOr<Survey> Of(const MapVersion& map);
  absl::Status Reset(const std::string& map_id, const std::string& caller);
  // What cannot be saved is dropped.
  void Flush();

  static Store::Edit Erased(const std::string& map_id);

 private:
  struct Gathered {
    MapVersion map;
    Survey survey;
  };

  void Gather(std::size_t most_scans);
  absl::Status Save(const Gathered& gathered);
  Survey Carried(Survey survey, const absl::StatusOr<MapVersion>& from, const MapVersion& to);
  Survey SurveyIn(const std::string& record, const MapVersion& map);

  Site& site_;
  std::mutex mutex_;
  std::map<const PreparedMap*, Gathered> gathered_;
  Clock::time_point saved_ = Clock::now();
  std::jthread thread_;
};

}  // namespace rumbo::server
