#pragma once

#include <functional>
#include <map>
#include <string>

#include "client/bridge/amcl.h"

namespace rumbo::bridge {

// The topics that the node reads, and where each one's messages go.
class Inputs {
 public:
  Inputs(Port& port, const Settings& settings, TfBuffer& tf, Sensors& sensors, SiteMap& map,
         Amcl& amcl, Problems& problems)
      : port_(port),
        settings_(settings),
        tf_(tf),
        sensors_(sensors),
        map_(map),
        amcl_(amcl),
        problems_(problems) {}

  // To those that the settings name now.
  void Subscribe();

  // `frame` is a `message`.
  void Take(const Frame& frame);
  absl::Status TakePose(const std::string& bytes);
  // ROS's map, as an earlier bridge had the node keep it.
  void TakeKeptMap(const std::string& record, const std::string& frame_id);

 private:
  using Message = formats::ros::Message;
  using Kind = formats::ros::Kind;

  struct Input {
    const char* type;
    Delivery delivery;
    std::function<void(Message&, Kind)> take;  // None for a map.
  };

  std::map<std::string, Input> Wanted();
  formats::ros::Topic TopicOf(const std::string& type) const;
  void TakeMap(const Frame& frame);
  void TakeGrid(OccupancyGrid grid, const std::string& frame_id);
  void TakeScan(Message& message, Kind kind);
  void TakeOdometry(const Message& message);
  void FollowOdomFrame();
  void CheckOdometry();

  Port& port_;
  const Settings& settings_;
  TfBuffer& tf_;
  Sensors& sensors_;
  SiteMap& map_;
  Amcl& amcl_;
  Problems& problems_;
  std::map<std::string, Input> inputs_;  // By the topic.
  Stamp arrival_ = 0;  // Of the message that is being taken, if the node has said.
  bool tf_has_odometry_ = false;
};

}  // namespace rumbo::bridge
