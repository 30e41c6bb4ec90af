#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <rclcpp/rclcpp.hpp>
#include <string>

#include "relay.h"

namespace rumbo_ros {

rclcpp::SerializedMessage Serialized(const std::string& bytes);

// A ROS 2 node's subscriptions and publishers, all of serialized messages. Thread-safe.
class Topics final : public Host {
 public:
  // `take` gets a message's frame, and whether it should wake the bridge.
  using Take = std::function<void(Frame, bool)>;

  template <typename Node>
  Topics(Node& node, Take take)
      : topics_(node.get_node_topics_interface()),
        graph_(node.get_node_graph_interface()),
        logger_(node.get_logger()),
        unwatched_(node.create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive, false)),
        take_(std::move(take)) {}

  // Takes what waits on the busy topics. Waking the executor would cost several times as much.
  void Poll();
  // Subscribes anew to each lidar that has been silent, if its topic has another type.
  void FollowTypes();
  void Clear();

  void Subscribe(const std::string& topic, const std::string& type, Delivery delivery) override;
  void Advertise(const std::string& topic, const std::string& type, Delivery delivery) override;
  void Unsubscribe(const std::string& topic) override;
  void Publish(const std::string& topic, const std::string& bytes) override;
  void Log(Level level, const std::string& text) override;

 private:
  struct Input {
    std::string type;
    Delivery delivery;
    std::shared_ptr<rclcpp::GenericSubscription> subscription;
    bool was_heard = false;
  };

  void Connect(const std::string& topic, Input& input);
  void Receive(const std::string& topic, const rclcpp::SerializedMessage& message);

  rclcpp::node_interfaces::NodeTopicsInterface::SharedPtr topics_;
  rclcpp::node_interfaces::NodeGraphInterface::SharedPtr graph_;
  rclcpp::Logger logger_;
  rclcpp::CallbackGroup::SharedPtr unwatched_;  // No executor has it.
  Take take_;

  std::mutex mutex_;
  std::map<std::string, Input> inputs_;
  std::map<std::string, std::shared_ptr<rclcpp::GenericPublisher>> outputs_;
  rclcpp::SerializedMessage polled_;
};

}  // namespace rumbo_ros
