#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "child.h"
#include "protocol.h"

namespace rumbo_ros {

// Each value is as `Typed` makes it.
using Parameters = std::map<std::string, std::string>;

// What differs between ROS 1 and ROS 2. It is called from the relay's thread, and may throw.
class Host {
 public:
  virtual ~Host() = default;

  // Neither does anything for a topic that it already has.
  virtual void Subscribe(const std::string& topic, const std::string& type, Delivery delivery) = 0;
  virtual void Advertise(const std::string& topic, const std::string& type, Delivery delivery) = 0;
  virtual void Unsubscribe(const std::string& topic) = 0;
  virtual void Publish(const std::string& topic, const std::string& bytes) = 0;
  virtual void Log(Level level, const std::string& text) = 0;
};

// Passes a node's messages to the bridge, which decides everything, and does what that says. It
// starts the bridge again whenever that ends or hangs. Thread-safe.
class Relay {
 public:
  struct Setup {
    std::string role;
    std::string name_space;
    std::string name;
    std::string usual_program;  // Unless the parameter server_program names one.
    Parameters parameters;
    Frame earlier_pose;
    // Gets the id and the result of each `call`, on the relay's thread.
    std::function<void(const std::string&, const std::string&)> on_reply = nullptr;
  };

  // Throws std::runtime_error with the cause if the bridge does not start, or refuses a parameter.
  Relay(Host& host, Setup setup);
  ~Relay();

  // Of the parameters that the bridge knows.
  const Parameters& defaults() const { return defaults_; }
  // Lets the bridge finish and end. Returns the pose for the next relay of this node.
  Frame Close();

  // None of these waits. What is only queued goes with the next that is sent.
  void Queue(Frame frame);
  void Send(Frame frame);
  void SetActive(bool is_active);
  void Tick(std::int64_t now_ns);

  // These wait for the bridge, and return why it refuses, or nothing.
  std::string Ask(Frame frame);
  std::string Change(const Parameters& changes);

 private:
  Frame Await(std::unique_lock<std::mutex>& lock);
  void KeepRunning();
  std::string RunBridge(bool is_restart);
  void KeepWriting(const Child& child, std::string bytes);
  void Obey(Frame frame);
  void Stop();

  Host& host_;
  std::string program_;
  Parameters defaults_;
  std::mutex asking_;  // One question at a time.

  std::mutex mutex_;
  std::condition_variable has_mail_;
  std::condition_variable changed_;
  Setup setup_;
  bool is_active_ = false;
  std::map<std::string, Frame> kept_;
  std::deque<Frame> mail_;
  std::size_t mail_bytes_ = 0;
  const Child* child_ = nullptr;
  bool is_started_ = false;  // Whether that child has answered `start`.
  int unanswered_ticks_ = 0;
  std::optional<Frame> answer_;
  Frame will_;
  bool stops_ = false;

  std::thread thread_;
};

}  // namespace rumbo_ros
