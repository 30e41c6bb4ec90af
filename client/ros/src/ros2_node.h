#pragma once

#include <bond/msg/status.hpp>
#include <rclcpp_lifecycle/lifecycle_node.hpp>

#include "relay.h"
#include "ros2_topics.h"

namespace rumbo_ros {

// What the ROS 2 nodes share. One works from when it is configured, and publishes while it is
// active. It accepts any parameter.
class Node : public rclcpp_lifecycle::LifecycleNode {
 protected:
  Node(const std::string& name, std::string role, rclcpp::NodeOptions options);

  // Adds to `services`.
  virtual void Serve() = 0;
  virtual void TakeReply(const std::string& /*id*/, const std::string& /*result*/) {}
  // Whether a lifecycle manager expects a heartbeat.
  virtual bool IsManaged() { return true; }

  bool IsOn(const std::string& parameter, bool otherwise);
  // Configures and activates it, once it spins.
  void StartByItself();
  // The relay calls `TakeReply` until this is called, which each destructor must do.
  void Close();

  Topics topics;
  std::unique_ptr<Relay> relay;
  std::vector<rclcpp::ServiceBase::SharedPtr> services;

 private:
  using State = rclcpp_lifecycle::State;

  CallbackReturn on_configure(const State& from) override;
  CallbackReturn on_activate(const State& from) override;
  CallbackReturn on_deactivate(const State& from) override;
  CallbackReturn on_cleanup(const State& from) override;
  CallbackReturn on_shutdown(const State& from) override;
  CallbackReturn on_error(const State& from) override;
  void FormBond();
  void BreakBond();

  const std::string role_;
  Frame pose_;  // From before a cleanup.
  OnSetParametersCallbackHandle::SharedPtr on_change_;
  rclcpp::Publisher<bond::msg::Status>::SharedPtr bond_;
  bond::msg::Status heartbeat_;
  rclcpp::TimerBase::SharedPtr autostart_, tick_, beat_;
};

}  // namespace rumbo_ros
