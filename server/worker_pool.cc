#include "server/worker_pool.h"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <utility>

namespace rumbo::server {

void NameThisThread(const char* name, int niceness) {
  pthread_setname_np(pthread_self(), name);
  if (niceness > 0) setpriority(PRIO_PROCESS, gettid(), niceness);  // On Linux, of one thread.
}

double CpuSecondsOf(std::jthread& thread) {
  clockid_t clock = 0;
  timespec used = {};
  if (pthread_getcpuclockid(thread.native_handle(), &clock) == 0) clock_gettime(clock, &used);
  return static_cast<double>(used.tv_sec) + 1e-9 * static_cast<double>(used.tv_nsec);
}

WorkerPool::WorkerPool(const char* name, unsigned most_threads, int niceness, bool grows)
    : name_(name), most_threads_(most_threads), niceness_(niceness) {
  while (!grows && threads_.size() < most_threads) AddThread();
}

void WorkerPool::AddThread() {
  threads_.emplace_back([this](const std::stop_token& stop) {
    NameThisThread(name_, niceness_);
    Run(stop);
  });
}

void WorkerPool::Post(std::function<void()> task) {
  const std::scoped_lock lock(mutex_);
  tasks_.push_back(std::move(task));
  if (tasks_.size() > idle_ && threads_.size() < most_threads_) AddThread();
  posted_.notify_one();
}

void WorkerPool::Stop() {
  std::unique_lock lock(mutex_);
  most_threads_ = 0;
  std::vector<std::jthread> stopping = std::exchange(threads_, {});
  for (std::jthread& thread : stopping) thread.request_stop();
  lock.unlock();
}

double WorkerPool::CpuSeconds() {
  const std::scoped_lock lock(mutex_);
  double total_s = 0;
  for (std::jthread& thread : threads_) total_s += CpuSecondsOf(thread);
  return total_s;
}

void WorkerPool::Run(const std::stop_token& stop) {
  while (true) {
    std::unique_lock lock(mutex_);
    ++idle_;
    if (!posted_.wait(lock, stop, [this] { return !tasks_.empty(); }) || stop.stop_requested())
      return;
    --idle_;
    const std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    task();
  }
}

}  // namespace rumbo::server
