// The ROS 2 node: a lifecycle node and a component, which Nav2's manager takes for AMCL.

#include <dlfcn.h>

#include <bond/msg/status.hpp>
#include <filesystem>
#include <nav2_msgs/srv/set_initial_pose.hpp>
#include <random>
#include <rclcpp/serialization.hpp>
#include <rclcpp_components/register_node_macro.hpp>
#include <rclcpp_lifecycle/lifecycle_node.hpp>
#include <sstream>
#include <std_srvs/srv/empty.hpp>

#include "relay.h"
#include "ros2_topics.h"

namespace rumbo_ros {
namespace {

constexpr double kHeartbeatPeriodS = 0.25;
constexpr float kHeartbeatTimeoutS = 4;

Parameters TypedValues(const std::vector<rclcpp::Parameter>& parameters) {
  Parameters typed;
  for (const rclcpp::Parameter& parameter : parameters) {
    std::ostringstream text;
    text.precision(17);
    Type type = Type::kOther;
    switch (parameter.get_type()) {
      case rclcpp::PARAMETER_BOOL:
        type = Type::kBool;
        text << std::boolalpha << parameter.as_bool();
        break;
      case rclcpp::PARAMETER_INTEGER:
        type = Type::kInteger;
        text << parameter.as_int();
        break;
      case rclcpp::PARAMETER_DOUBLE:
        type = Type::kNumber;
        text << parameter.as_double();
        break;
      case rclcpp::PARAMETER_STRING:
        type = Type::kText;
        text << parameter.as_string();
        break;
      case rclcpp::PARAMETER_STRING_ARRAY:
        type = Type::kNames;
        for (const std::string& name : parameter.as_string_array()) text << name << '\n';
        break;
      case rclcpp::PARAMETER_NOT_SET:  // As from an empty list in a file.
        continue;
      default:
        break;
    }
    typed[parameter.get_name()] = Typed(type, text.str());
  }
  return typed;
}

rclcpp::ParameterValue DefaultOf(const std::string& typed) {
  const std::string text = typed.substr(1);
  const auto type = static_cast<Type>(typed[0]);
  if (type == Type::kBool) return rclcpp::ParameterValue(text == "true");
  if (type == Type::kNumber) return rclcpp::ParameterValue(std::stod(text));
  if (type == Type::kNames) return rclcpp::ParameterValue(std::vector<std::string>{text});
  return rclcpp::ParameterValue(text);
}

// The one that was installed with this library, or else the one on the PATH.
std::string UsualProgram() {
  Dl_info self = {};
  dladdr(&kHeartbeatTimeoutS, &self);
  const auto beside = std::filesystem::path(self.dli_fname).parent_path() / "../bin/rumbo-server";
  return std::filesystem::exists(beside) ? beside.lexically_normal().string() : "rumbo-server";
}

}  // namespace

// It localizes from when it is configured, and publishes while it is active.
class Amcl final : public rclcpp_lifecycle::LifecycleNode {
 public:
  // The parameters of AMCL's particle filter are accepted too.
  explicit Amcl(rclcpp::NodeOptions options)
      : LifecycleNode("amcl", options.automatically_declare_parameters_from_overrides(true)),
        topics_(*this, [this](Frame frame, bool wakes) {
          if (wakes) frame.push_back(std::to_string(now().nanoseconds()));
          wakes ? relay_->Send(std::move(frame)) : relay_->Queue(std::move(frame));
        }) {
    rclcpp::Parameter autostarts;
    if (!get_parameter("autostart_node", autostarts) || autostarts.value_to_string() != "true")
      return;
    autostart_ = create_wall_timer(std::chrono::seconds(0), [this] {
      autostart_->cancel();
      configure();
      if (relay_) activate();
    });
  }

  ~Amcl() override { Close(); }

 private:
  using State = rclcpp_lifecycle::State;

  CallbackReturn on_configure(const State& /*from*/) override {
    const Parameters parameters = TypedValues(get_parameters(list_parameters({}, 0).names));
    try {
      relay_ = std::make_unique<Relay>(
          topics_,
          Relay::Setup{"2", get_namespace(), get_node_base_interface()->get_fully_qualified_name(),
                       UsualProgram(), parameters, pose_});
    } catch (const std::runtime_error& error) {
      topics_.Log(Level::kError, error.what());
      topics_.Clear();
      return CallbackReturn::FAILURE;
    }
    rcl_interfaces::msg::ParameterDescriptor of_any_type;
    of_any_type.dynamic_typing = true;
    for (const auto& [name, value] : relay_->defaults()) {
      if (!has_parameter(name)) declare_parameter(name, DefaultOf(value), of_any_type);
    }
    on_change_ = add_on_set_parameters_callback([this](const auto& changes) {
      rcl_interfaces::msg::SetParametersResult result;
      result.reason = relay_->Change(TypedValues(changes));
      result.successful = result.reason.empty();
      return result;
    });
    Serve();
    tick_ = create_wall_timer(std::chrono::seconds(1), [this] {
      topics_.Poll();
      topics_.FollowTypes();
      relay_->Tick(now().nanoseconds());
    });
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_activate(const State& /*from*/) override {
    relay_->SetActive(true);
    FormBond();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_deactivate(const State& /*from*/) override {
    relay_->SetActive(false);
    BreakBond();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const State& /*from*/) override {
    Close();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_shutdown(const State& from) override {
    BreakBond();
    return on_cleanup(from);
  }

  CallbackReturn on_error(const State& from) override { return on_shutdown(from); }

  void Serve() {
    using nav2_msgs::srv::SetInitialPose;
    using std_srvs::srv::Empty;
    // NOLINTBEGIN(performance-unnecessary-value-param): rclcpp takes only these signatures.
    for (const auto& [name, verb] : {std::pair("reinitialize_global_localization", "search"),
                                     std::pair("request_nomotion_update", "repeat")}) {
      services_.push_back(create_service<Empty>(
          name, [this, frame = Frame{verb}](Empty::Request::SharedPtr, Empty::Response::SharedPtr) {
            relay_->Send(frame);
          }));
    }
    services_.push_back(create_service<SetInitialPose>(
        "set_initial_pose",
        [this](SetInitialPose::Request::SharedPtr request, SetInitialPose::Response::SharedPtr) {
          rclcpp::SerializedMessage pose;
          rclcpp::Serialization<decltype(request->pose)>().serialize_message(&request->pose, &pose);
          const auto* bytes =
              reinterpret_cast<const char*>(pose.get_rcl_serialized_message().buffer);
          topics_.Poll();
          relay_->Ask({"pose", std::string(bytes, pose.size())});
        }));
    // NOLINTEND(performance-unnecessary-value-param)
  }

  // The manager needs only to hear from the node, so bondcpp's subscription is saved.
  void FormBond() {
    rclcpp::Parameter given;
    double period_s = kHeartbeatPeriodS;
    if (get_parameter("bond_heartbeat_period", given))
      period_s = std::stod(given.value_to_string());
    if (period_s <= 0) return;
    if (!bond_) bond_ = rclcpp::create_publisher<bond::msg::Status>(*this, "bond", 10);
    heartbeat_.id = get_name();
    heartbeat_.instance_id = std::to_string(std::random_device()());
    heartbeat_.active = true;
    heartbeat_.heartbeat_period = static_cast<float>(period_s);
    heartbeat_.heartbeat_timeout = kHeartbeatTimeoutS;
    beat_ = create_wall_timer(std::chrono::duration<double>(period_s), [this] {
      heartbeat_.header.stamp = now();
      bond_->publish(heartbeat_);
    });
  }

  void BreakBond() {
    if (!std::exchange(beat_, nullptr)) return;
    heartbeat_.active = false;
    bond_->publish(heartbeat_);
  }

  void Close() {
    if (on_change_) remove_on_set_parameters_callback(std::exchange(on_change_, nullptr).get());
    tick_ = nullptr;
    services_.clear();
    if (relay_) pose_ = relay_->Close();
    relay_ = nullptr;
    topics_.Clear();
  }

  Topics topics_;
  std::unique_ptr<Relay> relay_;
  Frame pose_;  // From before a cleanup.
  OnSetParametersCallbackHandle::SharedPtr on_change_;
  std::vector<rclcpp::ServiceBase::SharedPtr> services_;
  rclcpp::Publisher<bond::msg::Status>::SharedPtr bond_;
  bond::msg::Status heartbeat_;
  rclcpp::TimerBase::SharedPtr autostart_, tick_, beat_;
};

}  // namespace rumbo_ros

// For launch files that name Nav2's component, when `as_amcl` is on the AMENT_PREFIX_PATH.
namespace nav2_amcl {
using AmclNode = rumbo_ros::Amcl;
}

RCLCPP_COMPONENTS_REGISTER_NODE(rumbo_ros::Amcl)
RCLCPP_COMPONENTS_REGISTER_NODE(nav2_amcl::AmclNode)
