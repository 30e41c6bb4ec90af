#include "server/store/redis.h"

#include <hiredis/hiredis.h>
#include <poll.h>

#include <algorithm>
#include <csignal>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "server/clock.h"

namespace rumbo::server {
namespace {

constexpr timeval kTimeout = {2, 0};
constexpr double kSilenceS = 0.5;
constexpr double kProbePeriodS = 0.1;

std::string PercentDecoded(std::string text) {
  for (std::size_t i = 0; i + 2 < text.size(); ++i) {
    if (text[i] == '%' && absl::ascii_isxdigit(text[i + 1]) && absl::ascii_isxdigit(text[i + 2]))
      text.replace(i, 3, 1, static_cast<char>(std::stoi(text.substr(i + 1, 2), nullptr, 16)));
  }
  return text;
}

// Removes the last `mark` and what follows it, and returns what followed.
std::string CutOff(std::string& text, char mark) {
  const std::size_t at = text.rfind(mark);
  if (at == std::string::npos || text.ends_with(']')) return "";
  std::string tail = text.substr(at + 1);
  text.resize(at);
  return tail;
}

// After a failover, the address leads to the new primary.
bool IsNoLongerPrimary(const absl::Status& status) {
  return absl::StrContains(status.message(), "READONLY") ||
         absl::StrContains(status.message(), "MASTERDOWN");
}

void Flatten(const redisReply& reply, Redis::Reply& values) {
  if (reply.type == REDIS_REPLY_ARRAY) {
    for (std::size_t i = 0; i < reply.elements; ++i) Flatten(*reply.element[i], values);
  } else if (reply.type == REDIS_REPLY_INTEGER) {
    values.push_back(std::to_string(reply.integer));
  } else {
    values.emplace_back(reply.str, reply.str + reply.len);
  }
}

}  // namespace

Redis::Redis()
    : context_(nullptr, redisFree), prober_([this](const std::stop_token& stop) { Probe(stop); }) {
  std::signal(SIGPIPE, SIG_IGN);  // hiredis writes to its socket plainly.
}

absl::StatusOr<std::unique_ptr<Redis>> Redis::For(const std::string& address,
                                                  const std::string& password) {
  std::unique_ptr<Redis> redis(new Redis());
  const std::size_t at = address.rfind('@');
  if (at != std::string::npos) {
    const std::size_t colon = std::min(address.find(':'), at);
    redis->user_ = PercentDecoded(address.substr(0, colon));
    if (colon < at) redis->password_ = PercentDecoded(address.substr(colon + 1, at - colon - 1));
  }
  if (!password.empty()) redis->password_ = password;
  std::string& host = redis->host_ = address.substr(at + 1);
  redis->database_ = CutOff(host, '/');
  const std::string port = CutOff(host, ':');
  std::erase_if(host, [](char c) { return c == '[' || c == ']'; });
  if (host.empty() || !std::ranges::all_of(redis->database_, absl::ascii_isdigit) ||
      (!redis->user_.empty() && redis->password_.empty()) ||
      (!port.empty() &&
       !(absl::SimpleAtoi(port, &redis->port_) && redis->port_ > 0 && redis->port_ < 65536))) {
    return absl::InvalidArgumentError(
        "--store must be redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]");
  }
  return redis;
}

absl::StatusOr<Redis::Reply> Redis::Run(const std::vector<std::string_view>& command) {
  if (!is_silent_) {
    const std::scoped_lock lock(mutex_);
    if (!is_silent_) return Ask(command);
  }
  return Failure("it does not answer");
}

void Redis::Probe(const std::stop_token& stop) {
  while (SleepUnlessStopped(stop, kProbePeriodS)) {
    if (!is_silent_) continue;
    const std::scoped_lock lock(mutex_);
    Ask({"PING"}).IgnoreError();
  }
}

absl::StatusOr<Redis::Reply> Redis::Ask(const std::vector<std::string_view>& command) {
  const Clock::time_point began = Clock::now();
  // Between calls, there is something to read only if Redis has hung up, as when it was restarted.
  if (pollfd idle = {context_ ? context_->fd : -1, POLLIN, 0}; poll(&idle, 1, 0) > 0)
    context_.reset();
  const absl::Status connected = context_ ? absl::OkStatus() : Connect();
  absl::StatusOr<Reply> reply = connected.ok() ? Send(command) : connected;
  const bool is_broken = !connected.ok() || context_->err != 0;
  is_silent_ = is_broken && SecondsSince(began) > kSilenceS;
  if (is_broken || IsNoLongerPrimary(reply.status())) context_.reset();
  return reply;
}

absl::Status Redis::Connect() {
  context_.reset(redisConnectWithTimeout(host_.c_str(), port_, kTimeout));
  if (!context_) return Failure("out of memory");
  if (context_->err != 0) return Failure(context_->errstr);
  redisSetTimeout(context_.get(), kTimeout);
  if (!password_.empty()) {
    RUMBO_RETURN_IF_ERROR(
        (user_.empty() ? Send({"AUTH", password_}) : Send({"AUTH", user_, password_})).status());
  }
  return database_.empty() ? absl::OkStatus() : Send({"SELECT", database_}).status();
}

absl::StatusOr<Redis::Reply> Redis::Send(const std::vector<std::string_view>& command) {
  std::vector<const char*> words;
  std::vector<std::size_t> sizes;
  for (const std::string_view word : command) {
    words.push_back(word.empty() ? "" : word.data());
    sizes.push_back(word.size());
  }
  const std::unique_ptr<redisReply, void (*)(void*)> reply(
      static_cast<redisReply*>(redisCommandArgv(context_.get(), static_cast<int>(words.size()),
                                                words.data(), sizes.data())),
      freeReplyObject);
  if (!reply) return Failure(context_->errstr);
  Reply values;
  Flatten(*reply, values);
  if (reply->type != REDIS_REPLY_ERROR) return values;
  // Redis's own words for these may repeat the command.
  if (command[0] == "AUTH" || values[0].starts_with("NOAUTH")) {
    return absl::UnauthenticatedError(Failure("its password is wrong or missing").message());
  }
  return Failure(values[0]);
}

absl::Status Redis::Failure(const std::string& cause) const {
  return absl::UnavailableError(
      absl::StrCat("the store redis://", host_, ":", port_, " failed: ", cause));
}

}  // namespace rumbo::server
