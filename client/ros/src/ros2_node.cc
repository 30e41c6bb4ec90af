#include "ros2_node.h"

#include <dlfcn.h>

#include <filesystem>
#include <random>
#include <sstream>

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
      case rclcpp::PARAMETER_DOUBLE_ARRAY:
        type = Type::kNumbers;
        for (const double number : parameter.as_double_array()) text << number << '\n';
        break;
      case rclcpp::PARAMETER_INTEGER_ARRAY:
        type = Type::kNumbers;
        for (const std::int64_t number : parameter.as_integer_array()) text << number << '\n';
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
  if (type == Type::kNumbers) return rclcpp::ParameterValue(std::vector<double>());
  return rclcpp::ParameterValue(text);
}

// The one that was installed with this library, or else the one on the PATH.
std::string UsualProgram() {
  Dl_info self = {};
  dladdr(reinterpret_cast<void*>(&UsualProgram), &self);
  const auto beside = std::filesystem::path(self.dli_fname).parent_path() / "../bin/rumbo-server";
  return std::filesystem::exists(beside) ? beside.lexically_normal().string() : "rumbo-server";
}

}  // namespace

Node::Node(const std::string& name, std::string role, rclcpp::NodeOptions options)
    : LifecycleNode(name, options.automatically_declare_parameters_from_overrides(true)),
      topics(*this,
             [this](Frame frame, bool wakes) {
               if (wakes) frame.push_back(std::to_string(now().nanoseconds()));
               wakes ? relay->Send(std::move(frame)) : relay->Queue(std::move(frame));
             }),
      role_(std::move(role)) {}

bool Node::IsOn(const std::string& parameter, bool otherwise) {
  rclcpp::Parameter given;
  return get_parameter(parameter, given) ? given.value_to_string() == "true" : otherwise;
}

void Node::StartByItself() {
  autostart_ = create_wall_timer(std::chrono::seconds(0), [this] {
    autostart_->cancel();
    configure();
    if (relay) activate();
  });
}

Node::CallbackReturn Node::on_configure(const State& /*from*/) {
  const Parameters parameters = TypedValues(get_parameters(list_parameters({}, 0).names));
  try {
    relay = std::make_unique<Relay>(
        topics,
        Relay::Setup{
            role_, get_namespace(), get_node_base_interface()->get_fully_qualified_name(),
            UsualProgram(), parameters, pose_,
            [this](const std::string& id, const std::string& result) { TakeReply(id, result); }});
  } catch (const std::runtime_error& error) {
    topics.Log(Level::kError, error.what());
    topics.Clear();
    return CallbackReturn::FAILURE;
  }
  rcl_interfaces::msg::ParameterDescriptor of_any_type;
  of_any_type.dynamic_typing = true;
  for (const auto& [name, value] : relay->defaults()) {
    if (!has_parameter(name)) declare_parameter(name, DefaultOf(value), of_any_type);
  }
  on_change_ = add_on_set_parameters_callback([this](const auto& changes) {
    rcl_interfaces::msg::SetParametersResult result;
    result.reason = relay->Change(TypedValues(changes));
    result.successful = result.reason.empty();
    return result;
  });
  Serve();
  tick_ = create_wall_timer(std::chrono::seconds(1), [this] {
    topics.Poll();
    topics.FollowTypes();
    relay->Tick(now().nanoseconds());
  });
  return CallbackReturn::SUCCESS;
}

Node::CallbackReturn Node::on_activate(const State& /*from*/) {
  relay->SetActive(true);
  if (IsManaged()) FormBond();
  return CallbackReturn::SUCCESS;
}

Node::CallbackReturn Node::on_deactivate(const State& /*from*/) {
  relay->SetActive(false);
  BreakBond();
  return CallbackReturn::SUCCESS;
}

Node::CallbackReturn Node::on_cleanup(const State& /*from*/) {
  Close();
  return CallbackReturn::SUCCESS;
}

Node::CallbackReturn Node::on_shutdown(const State& from) {
  BreakBond();
  return on_cleanup(from);
}

Node::CallbackReturn Node::on_error(const State& from) { return on_shutdown(from); }

// The manager needs only to hear from the node, so bondcpp's subscription is saved.
void Node::FormBond() {
  rclcpp::Parameter given;
  double period_s = kHeartbeatPeriodS;
  if (get_parameter("bond_heartbeat_period", given)) period_s = std::stod(given.value_to_string());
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

void Node::BreakBond() {
  if (!std::exchange(beat_, nullptr)) return;
  heartbeat_.active = false;
  bond_->publish(heartbeat_);
}

void Node::Close() {
  if (on_change_) remove_on_set_parameters_callback(std::exchange(on_change_, nullptr).get());
  tick_ = nullptr;
  services.clear();
  if (relay) pose_ = relay->Close();
  relay = nullptr;
  topics.Clear();
}

}  // namespace rumbo_ros
