#pragma once

#include <algorithm>
#include <deque>
#include <utility>

#include "proto/stored/checkpoint.h"

namespace rumbo::server {

// The answers that a robot has not yet confirmed, so that none is lost with a stream or a server.
class KeptAnswers {
 public:
  explicit KeptAnswers(std::deque<stored::Answer> answers) {
    for (stored::Answer& answer : answers) Keep(std::move(answer));
  }

  void Keep(stored::Answer answer) {
    bytes_ += SizeOf(answer);
    answers_.push_back(std::move(answer));
    while (bytes_ > kMostBytes) Release(answers_.front().sequence);
  }

  void Release(std::uint64_t sequence) {
    for (; !answers_.empty() && answers_.front().sequence <= sequence; answers_.pop_front())
      bytes_ -= SizeOf(answers_.front());
  }

  // Null if it is not kept.
  const std::string* Find(std::uint64_t sequence) const {
    const auto found = std::ranges::lower_bound(answers_, sequence, {}, &stored::Answer::sequence);
    return found != answers_.end() && found->sequence == sequence ? &found->response : nullptr;
  }

  const std::deque<stored::Answer>& all() const { return answers_; }

 private:
  static constexpr std::size_t kMostBytes = 4 << 20;
  static std::size_t SizeOf(const stored::Answer& answer) {
    return sizeof(answer) + answer.response.size();
  }

  std::deque<stored::Answer> answers_;
  std::size_t bytes_ = 0;
};

}  // namespace rumbo::server
