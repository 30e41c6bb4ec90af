// A stream of poses, as server-sent events.

#include <thread>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "server/http/api.h"

namespace rumbo::server::api {
namespace {

constexpr int kMostStreams = 64;  // Each holds a thread.
constexpr int kMostStreamsOfARobot = 2;
constexpr double kLongestStreamNapS = 0.1;
constexpr double kHeartbeatS = 5;

class PoseStream {
 public:
  PoseStream(Backend& backend, const Request& request, double period_s)
      : backend_(backend),
        caller_(CallerOf(request)),
        robot_id_(request.get_param_value("robot_id")),
        period_s_(period_s) {}

  // Returns false at its end.
  bool Step(httplib::DataSink& sink) {
    if (!backend_.site.sessions.CheckServing().ok() ||
        !backend_.Authorize(caller_, Need::kRead, robot_id_).ok()) {
      sink.done();
      return true;
    }
    if (const double left_s = period_s_ - SecondsSince(polled_); seen_ && left_s > 0) {
      std::this_thread::sleep_for(
          std::chrono::duration<double>(std::min(left_s, kLongestStreamNapS)));
      return true;
    }
    polled_ = Clock::now();
    std::string text = Changes();
    // It shows a reader that has gone, and keeps proxies from closing the stream.
    if (text.empty() && SecondsSince(written_) > kHeartbeatS) text = ":\n\n";
    if (text.empty()) return true;
    written_ = polled_;
    return sink.write(text.data(), text.size());
  }

 private:
  std::string Changes() {
    const PoseBoard::Poses now = backend_.pose_board.All(seen_ ? period_s_ / 2 : 0);
    const auto is_wanted = [this](const std::string& id) {
      return robot_id_.empty() || id == robot_id_;
    };
    std::string text;
    PoseBoard::Compare(
        std::exchange(seen_, now), now,
        [&](const std::shared_ptr<const RobotPose>& pose) {
          const double age_s =
              pose->stale_since_unix_s == 0 ? 0 : UnixSeconds() - pose->stale_since_unix_s;
          if (is_wanted(pose->robot_id))
            absl::StrAppend(&text, "event: robot\ndata: ", TextOf(RobotOf(*pose, age_s)), "\n\n");
        },
        [&](const std::string& id) {
          if (is_wanted(id))
            absl::StrAppend(&text, "event: closed\ndata: ", TextOf({{"robot_id", id}}), "\n\n");
        });
    return text;
  }

  Backend& backend_;
  const Caller caller_;
  const std::string robot_id_;
  const double period_s_;
  PoseBoard::Poses seen_;
  Clock::time_point polled_;
  Clock::time_point written_;
};

// By the robot whose token they have, or else under "". Each stream holds a copy of its pointer.
struct OpenStreams {
  std::mutex mutex;
  std::map<std::string, std::shared_ptr<int>> tickets;
};

}  // namespace

void AddPoseStream(httplib::Server& server, Backend& backend) {
  const auto begin = [open = std::make_shared<OpenStreams>()](
                         Backend& served, const Request& request, Response& response) {
    double period_s = 0.1;
    if (request.has_param("period_s") &&
        !(absl::SimpleAtod(request.get_param_value("period_s"), &period_s) && period_s >= 0.01 &&
          period_s <= 3600))
      return absl::InvalidArgumentError("period_s must be between 0.01 and 3600");
    const std::string robot_id = served.RobotOf(CallerOf(request));
    const std::scoped_lock lock(open->mutex);
    long streams = 0;
    for (const auto& [holder, ticket] : open->tickets) streams += ticket.use_count() - 1;
    const std::shared_ptr<int>& ticket =
        open->tickets.try_emplace(robot_id, std::make_shared<int>()).first->second;
    if (streams >= kMostStreams || (!robot_id.empty() && ticket.use_count() > kMostStreamsOfARobot))
      return absl::ResourceExhaustedError(absl::StrCat("the server has its limit of ", kMostStreams,
                                                       " streams of poses, or this token its ",
                                                       kMostStreamsOfARobot));
    response.set_header("Cache-Control", "no-store");
    response.set_chunked_content_provider(
        "text/event-stream",
        [ticket, stream = std::make_shared<PoseStream>(served, request, period_s)](
            std::size_t, httplib::DataSink& sink) { return stream->Step(sink); });
    return absl::OkStatus();
  };
  server.Get("/api/v1/poses", Guarded(backend, Need::kRead, begin, OfRobot::kInQuery));
}

}  // namespace rumbo::server::api
