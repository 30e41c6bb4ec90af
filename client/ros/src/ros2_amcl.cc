// A lifecycle node and a component, which Nav2's manager takes for AMCL.

#include <nav2_msgs/srv/set_initial_pose.hpp>
#include <rclcpp/serialization.hpp>
#include <rclcpp_components/register_node_macro.hpp>
#include <std_srvs/srv/empty.hpp>

#include "ros2_node.h"

namespace rumbo_ros {

class Amcl final : public Node {
 public:
  explicit Amcl(const rclcpp::NodeOptions& options) : Node("amcl", "2", options) {
    if (IsOn("autostart_node", false)) StartByItself();
  }
  ~Amcl() override { Close(); }

 private:
  void Serve() override {
    using nav2_msgs::srv::SetInitialPose;
    using std_srvs::srv::Empty;
    // NOLINTBEGIN(performance-unnecessary-value-param): rclcpp takes only these signatures.
    for (const auto& [name, verb] : {std::pair("reinitialize_global_localization", "search"),
                                     std::pair("request_nomotion_update", "repeat")}) {
      services.push_back(create_service<Empty>(
          name, [this, frame = Frame{verb}](Empty::Request::SharedPtr, Empty::Response::SharedPtr) {
            relay->Send(frame);
          }));
    }
    services.push_back(create_service<SetInitialPose>(
        "set_initial_pose",
        [this](SetInitialPose::Request::SharedPtr request, SetInitialPose::Response::SharedPtr) {
          rclcpp::SerializedMessage pose;
          rclcpp::Serialization<decltype(request->pose)>().serialize_message(&request->pose, &pose);
          const auto* bytes =
              reinterpret_cast<const char*>(pose.get_rcl_serialized_message().buffer);
          topics.Poll();
          relay->Ask({"pose", std::string(bytes, pose.size())});
        }));
    // NOLINTEND(performance-unnecessary-value-param)
  }
};

}  // namespace rumbo_ros

// For launch files that name Nav2's component, when `as_amcl` is on the AMENT_PREFIX_PATH.
namespace nav2_amcl {
using AmclNode = rumbo_ros::Amcl;
}

RCLCPP_COMPONENTS_REGISTER_NODE(rumbo_ros::Amcl)
RCLCPP_COMPONENTS_REGISTER_NODE(nav2_amcl::AmclNode)
