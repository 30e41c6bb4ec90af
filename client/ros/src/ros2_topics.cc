#include "ros2_topics.h"

#include <cstring>
#include <utility>

namespace rumbo_ros {
namespace {

constexpr int kMostPolled = 500;  // Of a topic's messages, at one time.

bool IsBusy(Delivery delivery) {
  return delivery == Delivery::kBusySensor || delivery == Delivery::kBusyReliable;
}

rclcpp::QoS QosOf(Delivery delivery) {
  rclcpp::QoS qos(IsBusy(delivery) ? kMostPolled : delivery == Delivery::kLargeLidar ? 3 : 100);
  if (delivery == Delivery::kLatched) return qos.transient_local();
  if (delivery == Delivery::kReliable || delivery == Delivery::kBusyReliable) return qos;
  return qos.best_effort();
}

// The bridge spells types as ROS 1 does.
std::string InRos2(std::string type) {
  return type.find("/msg/") == std::string::npos ? type.insert(type.find('/'), "/msg") : type;
}

Frame FrameOf(const std::string& topic, const std::string& type,
              const rclcpp::SerializedMessage& message) {
  Frame frame = {"message", topic, type};
  frame.emplace_back(reinterpret_cast<const char*>(message.get_rcl_serialized_message().buffer),
                     message.size());
  return frame;
}

}  // namespace

rclcpp::SerializedMessage Serialized(const std::string& bytes) {
  rclcpp::SerializedMessage message(bytes.size());
  rcl_serialized_message_t& raw = message.get_rcl_serialized_message();
  std::memcpy(raw.buffer, bytes.data(), bytes.size());
  raw.buffer_length = bytes.size();
  return message;
}

void Topics::Subscribe(const std::string& topic, const std::string& type, Delivery delivery) {
  const std::scoped_lock lock(mutex_);
  const auto [entry, is_new] = inputs_.try_emplace(topic, Input{InRos2(type), delivery, nullptr});
  if (is_new) Connect(topic, entry->second);
}

void Topics::Connect(const std::string& topic, Input& input) {
  rclcpp::SubscriptionOptions options;
  options.use_intra_process_comm = rclcpp::IntraProcessSetting::Disable;
  if (IsBusy(input.delivery)) options.callback_group = unwatched_;
  input.subscription = nullptr;
  input.subscription = rclcpp::create_generic_subscription(
      topics_, topic, input.type, QosOf(input.delivery),
      // NOLINTNEXTLINE(performance-unnecessary-value-param): rclcpp takes only this signature.
      [this, topic](std::shared_ptr<rclcpp::SerializedMessage> message) {
        Receive(topic, *message);
      },
      options);
}

void Topics::Receive(const std::string& topic, const rclcpp::SerializedMessage& message) {
  Poll();
  const std::scoped_lock lock(mutex_);
  const auto found = inputs_.find(topic);
  if (found == inputs_.end()) return;
  found->second.was_heard = true;
  take_(FrameOf(topic, found->second.type, message), true);
}

void Topics::Poll() {
  const std::scoped_lock lock(mutex_);
  rclcpp::MessageInfo info;
  for (const auto& [topic, input] : inputs_) {
    if (!IsBusy(input.delivery) || !input.subscription) continue;
    for (int i = 0; i < kMostPolled && input.subscription->take_serialized(polled_, info); ++i)
      take_(FrameOf(topic, input.type, polled_), false);
  }
}

void Topics::FollowTypes() {
  const std::scoped_lock lock(mutex_);
  for (auto& [topic, input] : inputs_) {
    const bool is_lidar =
        input.delivery == Delivery::kLidar || input.delivery == Delivery::kLargeLidar;
    if (!is_lidar || std::exchange(input.was_heard, false) || !input.subscription) continue;
    const auto publishers =
        graph_->get_publishers_info_by_topic(input.subscription->get_topic_name());
    const auto is_same = [&type = input.type](const auto& each) {
      return each.topic_type() == type;
    };
    if (publishers.empty() || std::any_of(publishers.begin(), publishers.end(), is_same)) continue;
    input.type = publishers[0].topic_type();
    try {
      Connect(topic, input);
    } catch (const std::exception& error) {
      Log(Level::kError, "cannot read \"" + topic + "\", of the type " + input.type +
                             "; source the workspace that has its package: " + error.what());
    }
  }
}

void Topics::Unsubscribe(const std::string& topic) {
  const std::scoped_lock lock(mutex_);
  inputs_.erase(topic);
}

void Topics::Advertise(const std::string& topic, const std::string& type, Delivery delivery) {
  const std::scoped_lock lock(mutex_);
  if (outputs_.count(topic) != 0) return;
  rclcpp::PublisherOptions options;
  options.use_intra_process_comm = rclcpp::IntraProcessSetting::Disable;
  options.callback_group = unwatched_;
  rclcpp::QoS qos = QosOf(delivery);
  if (delivery == Delivery::kLatched) qos.keep_last(1);
  outputs_[topic] = rclcpp::create_generic_publisher(topics_, topic, InRos2(type), qos, options);
}

void Topics::Publish(const std::string& topic, const std::string& bytes) {
  const rclcpp::SerializedMessage message = Serialized(bytes);
  std::unique_lock lock(mutex_);
  const std::shared_ptr<rclcpp::GenericPublisher> publisher = outputs_.at(topic);
  lock.unlock();
  if (topics_->get_node_base_interface()->get_context()->is_valid()) publisher->publish(message);
}

void Topics::Log(Level level, const std::string& text) {
  if (level == Level::kOk) RCLCPP_INFO(logger_, "%s", text.c_str());
  if (level == Level::kWarn) RCLCPP_WARN(logger_, "%s", text.c_str());
  if (level == Level::kError) RCLCPP_ERROR(logger_, "%s", text.c_str());
}

void Topics::Clear() {
  const std::scoped_lock lock(mutex_);
  inputs_.clear();
  outputs_.clear();
}

}  // namespace rumbo_ros
