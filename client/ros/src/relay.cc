#include "relay.h"

#include <chrono>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace rumbo_ros {
namespace {

constexpr std::chrono::seconds kPatience(10);
constexpr std::chrono::seconds kBetweenStarts(1);
constexpr int kMostUnansweredTicks = 10;
constexpr std::size_t kMostMailBytes = 256 << 20;  // The largest map has 100 million cells.

void Append(const Parameters& parameters, Frame& frame) {
  for (const auto& [name, value] : parameters) frame.insert(frame.end(), {name, value});
}

}  // namespace

Relay::Relay(Host& host, Setup setup) : host_(host), setup_(std::move(setup)) {
  const auto named = setup_.parameters.find("server_program");
  program_ = named == setup_.parameters.end() ? "rumbo-server" : named->second.substr(1);
  if (program_ == "rumbo-server") program_ = setup_.usual_program;
  if (!setup_.earlier_pose.empty()) kept_[kPoseKey] = setup_.earlier_pose;
  std::unique_lock lock(mutex_);
  thread_ = std::thread([this] { KeepRunning(); });
  const Frame answer = Await(lock);
  lock.unlock();
  if (!answer[1].empty()) {
    Stop();
    throw std::runtime_error(answer[1]);
  }
  for (std::size_t i = 2; i + 1 < answer.size(); i += 2) defaults_[answer[i]] = answer[i + 1];
}

Relay::~Relay() { Close(); }

Frame Relay::Close() {
  if (thread_.joinable()) {
    Ask({"flush"});
    Stop();
  }
  return kept_[kPoseKey];
}

void Relay::Stop() {
  std::unique_lock lock(mutex_);
  stops_ = true;
  if (child_ != nullptr) child_->HangUp();
  lock.unlock();
  changed_.notify_all();
  thread_.join();
}

void Relay::Queue(Frame frame) {
  const std::scoped_lock lock(mutex_);
  mail_bytes_ += frame.back().size();
  mail_.push_back(std::move(frame));
  for (; mail_bytes_ > kMostMailBytes; mail_.pop_front())
    mail_bytes_ -= mail_.front().back().size();
}

void Relay::Send(Frame frame) {
  Queue(std::move(frame));
  has_mail_.notify_one();
}

void Relay::SetActive(bool is_active) {
  std::unique_lock lock(mutex_);
  is_active_ = is_active;
  lock.unlock();
  Send({"active", is_active ? "1" : "0"});
}

void Relay::Tick(std::int64_t now_ns) {
  Send({"tick", std::to_string(now_ns)});
  const std::scoped_lock lock(mutex_);
  if (++unanswered_ticks_ > kMostUnansweredTicks && child_ != nullptr) child_->HangUp();
}

std::string Relay::Ask(Frame frame) {
  const std::scoped_lock one_at_a_time(asking_);
  std::unique_lock lock(mutex_);
  if (!is_started_) return program_ + " is not running";
  answer_.reset();
  lock.unlock();
  Send(std::move(frame));
  lock.lock();
  return Await(lock)[1];
}

std::string Relay::Change(const Parameters& changes) {
  Frame frame = {"change"};
  Append(changes, frame);
  std::string error = Ask(std::move(frame));
  if (!error.empty()) return error;
  const std::scoped_lock lock(mutex_);
  for (const auto& [name, value] : changes) setup_.parameters[name] = value;
  return "";
}

Frame Relay::Await(std::unique_lock<std::mutex>& lock) {
  if (changed_.wait_for(lock, kPatience, [this] { return answer_.has_value(); })) return *answer_;
  if (child_ != nullptr) child_->HangUp();  // Or its answer would be taken for the next one.
  return {"answer", program_ + " does not answer"};
}

void Relay::KeepRunning() {
  std::string last_cause;
  for (bool is_restart = false;; is_restart = true) {
    const auto began = std::chrono::steady_clock::now();
    const std::string cause = RunBridge(is_restart);
    std::unique_lock lock(mutex_);
    const bool had_started = std::exchange(is_started_, false);
    if (!answer_) answer_ = {"answer", cause};
    changed_.notify_all();
    if (stops_ || (!is_restart && !had_started)) return;
    Frame will;
    if (!had_started) {
      will.swap(will_);
      mail_.clear();
      mail_bytes_ = 0;
    }
    lock.unlock();
    if (had_started || cause != last_cause) host_.Log(Level::kError, cause + "; starting it again");
    last_cause = cause;
    if (!will.empty()) Obey({"publish", will[1], will[2]});
    lock.lock();
    if (changed_.wait_until(lock, began + kBetweenStarts, [this] { return stops_; })) return;
  }
}

// Returns why it has ended.
std::string Relay::RunBridge(bool is_restart) {
  std::optional<Child> child;
  try {
    child.emplace(program_);
  } catch (const std::system_error& error) {
    return program_ + " is not running: " + error.code().message() +
           ". Put it on the PATH, or set the parameter server_program";
  }
  std::unique_lock lock(mutex_);
  Frame start = {"start",           kProtocolVersion, setup_.role,
                 setup_.name_space, setup_.name,      is_restart ? "1" : "0"};
  Append(setup_.parameters, start);
  std::string opening;
  AppendFrame(start, opening);
  for (const auto& [key, frame] : kept_) AppendFrame(frame, opening);
  AppendFrame({"active", is_active_ ? "1" : "0"}, opening);
  child_ = &*child;
  unanswered_ticks_ = 0;
  if (stops_) child->HangUp();
  lock.unlock();

  std::thread writer([&] { KeepWriting(*child, std::move(opening)); });
  while (std::optional<Frame> frame = child->Read()) Obey(*std::move(frame));
  child->HangUp();
  lock.lock();
  child_ = nullptr;
  const std::string hint = is_started_ ? "" : ". It must be of release 0.3 or later";
  lock.unlock();
  has_mail_.notify_one();
  writer.join();
  return program_ + " has ended with " + child->Reap() + hint;
}

void Relay::KeepWriting(const Child& child, std::string bytes) {
  while (true) {
    child.Write(std::exchange(bytes, {}));
    std::unique_lock lock(mutex_);
    has_mail_.wait(lock, [this] { return child_ == nullptr || !mail_.empty(); });
    if (child_ == nullptr) return;
    const std::deque<Frame> mail = std::exchange(mail_, {});
    mail_bytes_ = 0;
    lock.unlock();
    for (const Frame& frame : mail) AppendFrame(frame, bytes);
  }
}

void Relay::Obey(Frame frame) {
  const std::string verb = frame[0];
  std::unique_lock lock(mutex_);
  unanswered_ticks_ = 0;
  if (frame.size() < 2) return;
  if (verb == "answer") {
    is_started_ |= frame[1].empty();
    answer_ = std::move(frame);
    changed_.notify_all();
    return;
  }
  if (verb == "will" && frame.size() > 2) will_ = frame;
  if (verb == "keep") kept_.erase(frame[1]);
  if (verb == "keep" && frame.size() > 2) kept_[frame[1]].assign(frame.begin() + 2, frame.end());
  lock.unlock();
  try {
    const auto delivery = [&frame] { return static_cast<Delivery>(frame.at(3).at(0)); };
    if (verb == "publish") host_.Publish(frame[1], frame.at(2));
    if (verb == "subscribe") host_.Subscribe(frame[1], frame.at(2), delivery());
    if (verb == "unsubscribe") host_.Unsubscribe(frame[1]);
    if (verb == "advertise") host_.Advertise(frame[1], frame.at(2), delivery());
    if (verb == "reply" && setup_.on_reply) setup_.on_reply(frame[1], frame.at(2));
    if (verb == "log") host_.Log(static_cast<Level>(std::stoi(frame[1])), frame.at(2));
  } catch (const std::exception& error) {
    host_.Log(Level::kError, "cannot " + verb + " \"" + frame[1] + "\": " + error.what());
  }
}

}  // namespace rumbo_ros
