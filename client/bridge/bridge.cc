#include "client/bridge/bridge.h"

#include <malloc.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/spdlog.h>

#include <tuple>

#include "absl/strings/numbers.h"
#include "client/bridge/health.h"
#include "client/bridge/inputs.h"
#include "client/bridge/slam.h"
#include "core/base/status_macros.h"

namespace rumbo::bridge {
namespace {

constexpr unsigned kTicksPerTrim = 10;

// Passes the own server's warnings on to ROS's log.
class NodeSink final : public spdlog::sinks::base_sink<std::mutex> {
 public:
  explicit NodeSink(Port& port) : port_(port) {}

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    const std::string text(message.payload.begin(), message.payload.end());
    // The robot hears of these itself, and tells them in ROS's terms.
    if (message.level < spdlog::level::warn || text.starts_with("event ")) return;
    port_.Post(
        [&port = port_, text] { port.Log(Level::kWarn, "the robot's own server: " + text); });
  }
  void flush_() override {}

  Port& port_;
};

auto SessionPartOf(const Settings& s) {
  return std::tie(s.base_frame_id, s.odom_frame_id, s.laser_min_range, s.laser_max_range);
}

class Bridge {
 public:
  Bridge(Port& port, Settings settings, const std::string& node_name, bool is_restart)
      : port_(port),
        settings_(std::move(settings)),
        is_restart_(is_restart),
        outputs_(port, settings_, node_name) {}

  absl::Status Start(const server::ServerOptions& options) {
    RUMBO_RETURN_IF_ERROR(uplink_.Start(settings_, options));
    RUMBO_RETURN_IF_ERROR(map_.Start(is_restart_));
    inputs_.Subscribe();
    return absl::OkStatus();
  }

  void Take(const Frame& frame) {
    const std::string& verb = frame[0];
    const Words words = Words(frame).subspan(1);
    const std::string first = words.empty() ? "" : words[0].substr(0, 20);
    if (verb == "message" && words.size() >= 3) {
      inputs_.Take(frame);
    } else if (Stamp ros_time = 0; verb == "tick" && absl::SimpleAtoi(first, &ros_time)) {
      amcl_.Tick();
      if (settings_.builds_map()) slam_.Tick();
      // A map leaves copies of itself behind. Most else that this frees is soon faulted in again.
      if (++ticks_ % kTicksPerTrim == 0) malloc_trim(0);
      health_.Report(ros_time, amcl_.is_active());
    } else if (verb == "active") {
      amcl_.SetActive(first == "1");
    } else if (verb == "search") {
      amcl_.SearchAgain();
    } else if (verb == "repeat") {
      amcl_.PublishPoseAgain();
    } else if (verb == "call" && words.size() >= 2) {
      slam_.Call(words[0], words[1], words.size() > 2 ? words[2] : "");
    } else if (verb == "guess" && !settings_.builds_map()) {
      if (const auto guess = Guess::FromWords(words)) amcl_.Inherit(*guess, is_restart_);
    } else if (verb == "grid" && words.size() >= 2) {
      inputs_.TakeKeptMap(words[0], words[1]);
    } else if (verb == "pose" && !words.empty()) {
      Answer(inputs_.TakePose(words[0]));
    } else if (verb == "change") {
      Answer(Change(words));
    } else if (verb == "flush") {
      amcl_.Flush();
      Answer(absl::OkStatus());
    }
  }

 private:
  void Answer(const absl::Status& status) { port_.Send({"answer", std::string(status.message())}); }

  absl::Status Change(Words changes) {
    RUMBO_ASSIGN_OR_RETURN(Settings changed, settings_.Changed(changes));
    const Settings before = std::exchange(settings_, std::move(changed));
    if (SessionPartOf(before) != SessionPartOf(settings_)) {
      sensors_.ForgetLidars();
      amcl_.StartOver(before.odom_frame_id != settings_.odom_frame_id);
    }
    if (settings_.publish_map && (before.map_topic != settings_.map_topic ||
                                  before.global_frame_id != settings_.global_frame_id))
      map_.Want(0);
    inputs_.Subscribe();
    return absl::OkStatus();
  }

  Port& port_;
  Settings settings_;
  bool is_restart_;
  unsigned ticks_ = 0;
  Outputs outputs_;
  Problems problems_{port_};
  TfBuffer tf_;
  Sensors sensors_{settings_, tf_, problems_};
  Uplink uplink_{port_, problems_};
  SiteMap map_{port_, settings_, uplink_, outputs_, problems_};
  Amcl amcl_{port_, settings_, uplink_, map_, sensors_, outputs_, problems_};
  Inputs inputs_{port_, settings_, tf_, sensors_, map_, amcl_, problems_};
  Slam slam_{port_, settings_, uplink_, map_, amcl_, outputs_, problems_};
  Health health_{port_, settings_, uplink_, map_, sensors_, amcl_, problems_, outputs_};
};

absl::Status Start(Port& port, const Frame& start, const server::ServerOptions& options,
                   std::optional<Bridge>& bridge) {
  if (start.size() < 6 || start[0] != "start" || start[1] != rumbo_ros::kProtocolVersion)
    return absl::FailedPreconditionError("rumbo-server " RUMBO_VERSION " is too old for this node");
  const Role role = start[2] == "slam" ? Role::kSlamToolbox
                    : start[2] == "1"  ? Role::kAmcl1
                                       : Role::kAmcl2;
  RUMBO_ASSIGN_OR_RETURN(Settings settings,
                         Settings::Read(role, start[3], Words(start).subspan(6)));
  RUMBO_RETURN_IF_ERROR(
      bridge.emplace(port, std::move(settings), start[4], start[5] == "1").Start(options));
  Frame answer = Settings::Defaults(role);
  answer.insert(answer.begin(), {"answer", ""});
  port.Send(answer);
  return absl::OkStatus();
}

}  // namespace

void ServeNode(int socket, const server::ServerOptions& options) {
  Port port(socket);
  spdlog::default_logger()->sinks() = {std::make_shared<NodeSink>(port)};
  std::optional<Bridge> bridge;
  const absl::Status started = Start(port, port.Next().value_or(Frame()), options, bridge);
  if (started.ok()) {
    while (const std::optional<Frame> frame = port.Next()) bridge->Take(*frame);
  } else {
    port.Send({"answer", std::string(started.message())});
    port.Flush();
  }
  bridge.reset();
  // A call in the background may still wait for the server.
  std::_Exit(started.ok() ? EXIT_SUCCESS : EXIT_FAILURE);
}

}  // namespace rumbo::bridge
