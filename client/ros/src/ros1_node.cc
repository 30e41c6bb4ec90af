// The ROS 1 node.

#include <diagnostic_msgs/DiagnosticArray.h>
#include <geometry_msgs/PoseArray.h>
#include <geometry_msgs/PoseWithCovarianceStamped.h>
#include <geometry_msgs/Vector3Stamped.h>
#include <nav_msgs/GetMap.h>
#include <nav_msgs/SetMap.h>
#include <ros/ros.h>
#include <std_msgs/String.h>
#include <std_srvs/Empty.h>
#include <tf2_msgs/TFMessage.h>
#include <topic_tools/shape_shifter.h>

#include <atomic>
#include <cstdio>
#include <sstream>

#include "relay.h"

namespace rumbo_ros {
namespace {

using topic_tools::ShapeShifter;
using XmlRpc::XmlRpcValue;

template <typename Message>
std::string Serialized(const Message& message) {
  std::string bytes(ros::serialization::serializationLength(message), '\0');
  ros::serialization::OStream stream(reinterpret_cast<std::uint8_t*>(bytes.data()), bytes.size());
  ros::serialization::serialize(stream, message);
  return bytes;
}

// Gives `message` the one of these types that has this name.
template <typename... Messages>
void Morph(ShapeShifter& message, const std::string& type) {
  namespace traits = ros::message_traits;
  ((type == traits::datatype<Messages>()
        ? message.morph(traits::md5sum<Messages>(), type, traits::definition<Messages>(), "")
        : void()),
   ...);
}

std::string TypedValue(XmlRpcValue& value) {
  std::ostringstream text;
  text.precision(17);
  switch (value.getType()) {
    case XmlRpcValue::TypeBoolean:
      return Typed(Type::kBool, static_cast<bool&>(value) ? "true" : "false");
    case XmlRpcValue::TypeInt:
      return Typed(Type::kInteger, std::to_string(static_cast<int&>(value)));
    case XmlRpcValue::TypeDouble:
      text << static_cast<double&>(value);
      return Typed(Type::kNumber, text.str());
    case XmlRpcValue::TypeString:
      return Typed(Type::kText, static_cast<std::string&>(value));
    case XmlRpcValue::TypeArray:
      for (int i = 0; i < value.size(); ++i) {  // NOLINT(modernize-loop-convert): it cannot.
        if (value[i].getType() != XmlRpcValue::TypeString) return Typed(Type::kOther, "");
        text << static_cast<std::string&>(value[i]) << '\n';
      }
      return Typed(Type::kNames, text.str());
    default:
      return Typed(Type::kOther, "");
  }
}

Parameters PrivateParameters() {
  Parameters parameters;
  XmlRpcValue all;
  if (!ros::param::get(ros::this_node::getName(), all) || all.getType() != XmlRpcValue::TypeStruct)
    return parameters;
  for (auto& [name, value] : all) parameters[name] = TypedValue(value);
  return parameters;
}

class Amcl final : Host {
 public:
  Amcl()
      : relay_(*this, {"1",
                       ros::this_node::getNamespace(),
                       ros::this_node::getName(),
                       "rumbo-server",
                       PrivateParameters(),
                       {}}) {
    relay_.SetActive(true);
    ServeEmpty("global_localization", "search");
    ServeEmpty("request_nomotion_update", "repeat");
    services_.push_back(node_.advertiseService("set_map", &Amcl::SetMap, this));
    // On the wall's clock, as a simulated one may not have started.
    tick_ = node_.createWallTimer(ros::WallDuration(1), [this](const ros::WallTimerEvent&) {
      FetchMap();
      relay_.Tick(static_cast<std::int64_t>(ros::Time::now().toNSec()));
    });
    FetchMap();
  }

 private:
  struct Output {
    ShapeShifter message;
    ros::Publisher publisher;
  };

  void Subscribe(const std::string& topic, const std::string& /*type*/,
                 Delivery delivery) override {
    if (!topics_.insert(topic).second) return;
    if (delivery == Delivery::kService) {
      wants_map_ = true;
      return;
    }
    const bool is_busy = delivery == Delivery::kBusySensor || delivery == Delivery::kBusyReliable;
    const boost::function<void(const ShapeShifter::ConstPtr&)> take =
        [this, topic, is_busy](const ShapeShifter::ConstPtr& message) {
          Frame frame = {"message", topic, message->getDataType()};
          frame.push_back(Serialized(*message));
          if (!is_busy) frame.push_back(std::to_string(ros::Time::now().toNSec()));
          is_busy ? relay_.Queue(std::move(frame)) : relay_.Send(std::move(frame));
        };
    inputs_[topic] = node_.subscribe(topic, delivery == Delivery::kLargeLidar ? 3 : 100, take, {},
                                     ros::TransportHints().tcpNoDelay());
  }

  void Unsubscribe(const std::string& topic) override {
    topics_.erase(topic);
    inputs_.erase(topic);
  }

  void Advertise(const std::string& topic, const std::string& type, Delivery delivery) override {
    Output& output = outputs_[topic];
    if (output.publisher) return;
    Morph<diagnostic_msgs::DiagnosticArray, geometry_msgs::PoseArray,
          geometry_msgs::PoseWithCovarianceStamped, geometry_msgs::Vector3Stamped,
          nav_msgs::OccupancyGrid, std_msgs::String, tf2_msgs::TFMessage>(output.message, type);
    output.publisher = output.message.advertise(node_, topic, 100, delivery == Delivery::kLatched);
  }

  void Publish(const std::string& topic, const std::string& bytes) override {
    Output& output = outputs_.at(topic);
    std::vector<std::uint8_t> data(bytes.begin(), bytes.end());
    ros::serialization::IStream stream(data.data(), data.size());
    output.message.read(stream);
    if (ros::ok()) output.publisher.publish(output.message);
  }

  void Log(Level level, const std::string& text) override {
    if (level == Level::kOk) ROS_INFO("%s", text.c_str());
    if (level == Level::kWarn) ROS_WARN("%s", text.c_str());
    if (level == Level::kError) ROS_ERROR("%s", text.c_str());
  }

  void ServeEmpty(const std::string& name, const std::string& verb) {
    using std_srvs::Empty;
    services_.push_back(node_.advertiseService<Empty::Request, Empty::Response>(
        name, [this, verb](Empty::Request&, Empty::Response&) {
          relay_.Send({verb});
          return true;
        }));
  }

  void SendMap(const nav_msgs::OccupancyGrid& map) {
    wants_map_ = false;
    relay_.Send({"message", kServedMap, "nav_msgs/OccupancyGrid", Serialized(map)});
  }

  bool SetMap(nav_msgs::SetMap::Request& request, nav_msgs::SetMap::Response& response) {
    SendMap(request.map);
    response.success = relay_.Ask({"pose", Serialized(request.initial_pose)}).empty();
    return true;
  }

  void FetchMap() {
    nav_msgs::GetMap call;
    if (wants_map_ && ros::service::call(kServedMap, call)) SendMap(call.response.map);
  }

  ros::NodeHandle node_;
  // Only the relay's thread uses these three.
  std::set<std::string> topics_;
  std::map<std::string, ros::Subscriber> inputs_;
  std::map<std::string, Output> outputs_;
  std::atomic<bool> wants_map_ = false;
  Relay relay_;
  std::vector<ros::ServiceServer> services_;
  ros::WallTimer tick_;
};

}  // namespace
}  // namespace rumbo_ros

int main(int argc, char** argv) {
  // rosconsole leaves its lines in the buffer if the output is no terminal.
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  try {
    ros::init(argc, argv, "amcl");
    ros::start();
    const rumbo_ros::Amcl node;
    ros::spin();
    return 0;
  } catch (const std::exception& error) {
    ROS_FATAL("%s", error.what());
    return 1;
  }
}
