// A lifecycle node and a component in the place of slam_toolbox's.

#include <nav_msgs/srv/get_map.hpp>
#include <rclcpp/serialization.hpp>
#include <rclcpp_components/register_node_macro.hpp>

#include "ros2_node.h"

// The types of these services belong to its own package.
#ifdef RUMBO_HAS_SLAM_TOOLBOX
#include <slam_toolbox/srv/pause.hpp>
#include <slam_toolbox/srv/save_map.hpp>
#if __has_include(<slam_toolbox/srv/reset.hpp>)
#include <slam_toolbox/srv/reset.hpp>
#define RUMBO_HAS_RESET
#endif
#endif

namespace rumbo_ros {

class Slam final : public Node {
 public:
  explicit Slam(const rclcpp::NodeOptions& options) : Node("slam_toolbox", "slam", options) {
    if (IsOn("autostart", true) && !IsOn("use_lifecycle_manager", false)) StartByItself();
  }
  ~Slam() override { Close(); }

 private:
  using Answer = std::function<void(const std::string&)>;

  bool IsManaged() override { return IsOn("use_lifecycle_manager", false); }

  void Serve() override {
    const auto nothing = [](const auto& /*request*/) { return ""; };
    Offer<nav_msgs::srv::GetMap>(
        "dynamic_map", nothing, [](const std::string& bytes, auto& response) {
          if (bytes.empty()) return;
          const rclcpp::SerializedMessage message = Serialized(bytes);
          rclcpp::Serialization<nav_msgs::msg::OccupancyGrid>().deserialize_message(&message,
                                                                                    &response.map);
        });
#ifdef RUMBO_HAS_SLAM_TOOLBOX
    const auto code = [](const std::string& result, auto& response) {
      response.result = std::stoi(result);
    };
    Offer<slam_toolbox::srv::SaveMap>(
        "save_map", [](const auto& request) { return request.name.data; }, code);
    Offer<slam_toolbox::srv::Pause>(
        "pause_new_measurements", nothing,
        [](const std::string& result, auto& response) { response.status = result == "1"; });
#endif
#ifdef RUMBO_HAS_RESET
    Offer<slam_toolbox::srv::Reset>(
        "reset", [](const auto& request) { return request.pause_new_measurements ? "1" : "0"; },
        code);
#endif
  }

  // The answer is sent once the bridge has replied, so that scans go on meanwhile.
  template <typename Service, typename Argument, typename Fill>
  void Offer(const std::string& name, Argument argument_of, Fill fill) {
    // NOLINTBEGIN(performance-unnecessary-value-param): rclcpp takes only this signature.
    const auto take = [this, name, argument_of, fill](
                          typename rclcpp::Service<Service>::SharedPtr service,
                          std::shared_ptr<rmw_request_id_t> header,
                          typename Service::Request::SharedPtr request) {
      const std::scoped_lock lock(mutex_);
      const std::string id = std::to_string(++calls_);
      waiting_[id] = [service, header, fill](const std::string& result) {
        typename Service::Response response;
        fill(result, response);
        service->send_response(*header, response);
      };
      relay->Send({"call", id, name, argument_of(*request)});
    };
    // NOLINTEND(performance-unnecessary-value-param)
    services.push_back(create_service<Service>("slam_toolbox/" + name, take));
  }

  void TakeReply(const std::string& id, const std::string& result) override {
    std::unique_lock lock(mutex_);
    const auto answer = waiting_.extract(id);
    lock.unlock();
    if (answer) answer.mapped()(result);
  }

  std::mutex mutex_;
  int calls_ = 0;
  std::map<std::string, Answer> waiting_;  // By the call's id.
};

}  // namespace rumbo_ros

RCLCPP_COMPONENTS_REGISTER_NODE(rumbo_ros::Slam)
