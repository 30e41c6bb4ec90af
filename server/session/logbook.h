#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "core/map/change_evidence.h"
#include "core/map/station_teacher.h"
#include "proto/stored/site_records.h"
#include "server/maps/map_catalog.h"

namespace rumbo::server {

// What one session notes down for those who look after its map. Its size is bounded, whether or not
// anybody reads it. Thread-safe.
class Logbook {
 public:
  // Of one version of a map.
  struct Page {
    void AddTo(Survey& survey, const std::string& robot_id) const;

    MapVersion map;
    double since_unix_s = 0;
    Survey::StatusSeconds status_s = {};
    std::vector<PlacedScan> scans;  // Some are empty, and only say where the robot was.
    std::vector<Point2> losses;
    std::vector<Arrival> arrivals;
  };
  // A scan that is good enough to look for changes of the map with.
  struct Witness {
    PlacedScan placed;
    MapVersion map;
  };

  Logbook(std::string robot_id, std::size_t room) : robot_id_(std::move(robot_id)), room_(room) {}

  // For each scan, and for the end of each batch that has none, with an empty one.
  void Add(const MapVersion& map, const PlacedScan& placed,
           const std::optional<StationPose>& station, bool may_witness);

  // From then on it keeps `room` scans.
  std::vector<Page> TakePages(std::size_t room);
  std::optional<Witness> TakeWitness();
  // Begins the lesson of this id, and returns its answer once there is one.
  std::optional<stored::Lesson> Teach(const std::string& id);

  const std::string& robot_id() const { return robot_id_; }

 private:
  struct Class {
    stored::Lesson lesson;
    StationTeacher teacher;
    Clock::time_point asked = Clock::now();
  };

  void Note(const MapVersion& map, const PlacedScan& placed,
            const std::optional<StationPose>& station);

  const std::string robot_id_;
  std::mutex mutex_;
  std::size_t room_;
  std::vector<Page> pages_;
  Estimate last_;
  Estimate sampled_;
  ArrivalWatch arrivals_;
  WitnessFilter witness_filter_;
  std::unique_ptr<Witness> witness_;
  std::unique_ptr<Class> class_;
};

// All sessions' logbooks. Each outlasts its session until it has been read. Thread-safe.
class Logbooks {
 public:
  std::shared_ptr<Logbook> Open(const std::string& robot_id);

  // Goes on where the last call stopped, until `take` returns false or each has had its turn.
  void TakePages(absl::FunctionRef<bool(const std::string& robot_id, const Logbook::Page&)> take);

 private:
  std::size_t room() const;

  std::mutex mutex_;
  std::deque<std::shared_ptr<Logbook>> all_;
};

}  // namespace rumbo::server
