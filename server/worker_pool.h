#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace rumbo::server {

// A `niceness` of 19 gets only the time that other threads leave.
void NameThisThread(const char* name, int niceness);
double CpuSecondsOf(std::jthread& thread);

// Runs tasks in the order posted, away from the threads that serve robots. It has all its threads
// from the start, unless it `grows` by one whenever none is idle. Those inherit the poster's
// niceness. Tasks still waiting at the end are dropped.
class WorkerPool {
 public:
  WorkerPool(const char* name, unsigned most_threads, int niceness, bool grows = false);
  ~WorkerPool() { Stop(); }

  void Post(std::function<void()> task);

  // Waits for the tasks in hand, and starts no more.
  void Stop();

  // That its threads have used so far.
  double CpuSeconds();

 private:
  void AddThread();
  void Run(const std::stop_token& stop);

  const char* name_;
  unsigned most_threads_;
  const int niceness_;
  std::size_t idle_ = 0;
  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::deque<std::function<void()>> tasks_;
  std::vector<std::jthread> threads_;
};

}  // namespace rumbo::server
