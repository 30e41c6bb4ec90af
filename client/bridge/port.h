#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "client/ros/src/protocol.h"

namespace rumbo::bridge {

using rumbo_ros::Delivery;
using rumbo_ros::Frame;
using rumbo_ros::Level;

// The bridge's end of the socket to its node, and the one thread on which the bridge does all that
// it does. Only `Post` may be called from another. It lasts as long as the process.
class Port {
 public:
  explicit Port(int socket);

  // Runs what was posted until a frame comes. Gives nothing once the node has hung up.
  std::optional<Frame> Next();
  void RunPosted();

  void Send(const Frame& frame) { rumbo_ros::AppendFrame(frame, outgoing_); }
  void Flush();
  void Log(Level level, const std::string& text);
  // Has the node send `frame` to the next bridge, should this one end. An empty one is forgotten.
  void Keep(const std::string& key, const Frame& frame);

  void Post(std::function<void()> work);

  // Runs `work` on a thread of its own, and then gives its result to `done` on this one.
  template <typename Work, typename Done>
  void InBackground(Work work, Done done) {
    std::thread([this, work = std::move(work), done = std::move(done)] {
      Post([done, result = work()] { done(result); });
    }).detach();
  }

 private:
  int socket_;
  int wake_;
  rumbo_ros::FrameReader reader_;
  std::string outgoing_;
  std::mutex mutex_;
  std::vector<std::function<void()>> posted_;
};

}  // namespace rumbo::bridge
