#pragma once

#include <chrono>
#include <string>

#include "client/bridge/amcl.h"

namespace rumbo::bridge {

// What slam_toolbox does beyond AMCL: it publishes the map as that grows, and has services for it.
class Slam {
 public:
  Slam(Port& port, const Settings& settings, Uplink& uplink, SiteMap& map, Amcl& amcl,
       Outputs& outputs, Problems& problems)
      : port_(port),
        settings_(settings),
        uplink_(uplink),
        map_(map),
        amcl_(amcl),
        outputs_(outputs),
        problems_(problems) {}

  // Once a second.
  void Tick();
  void Call(const std::string& id, const std::string& service, const std::string& argument);

 private:
  void Take(const PoseFrame& frame, const absl::StatusOr<DraftView>& view);
  void Save(const std::string& id, const std::string& name);
  void Reply(const std::string& id, const std::string& result) {
    port_.Send({"reply", id, result});
  }

  Port& port_;
  const Settings& settings_;
  Uplink& uplink_;
  SiteMap& map_;
  Amcl& amcl_;
  Outputs& outputs_;
  Problems& problems_;

  bool is_asking_ = false;
  std::chrono::steady_clock::time_point asked_;
  // Of the map that was last published.
  PoseFrame frame_;
  std::uint32_t epoch_ = 0;
  std::uint64_t revision_ = 0;
  OccupancyGrid grid_;
};

}  // namespace rumbo::bridge
