#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace rumbo::server {

// A thread for each core, at the lowest priority, so that searching gets only the time that serving
// leaves. Tasks run in the order posted. Those still waiting at the end are dropped.
class SearchPool {
 public:
  SearchPool();

  void Post(std::function<void()> task);

 private:
  void Run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::deque<std::function<void()>> tasks_;
  std::vector<std::jthread> threads_;  // Last, so that they stop first.
};

}  // namespace rumbo::server
