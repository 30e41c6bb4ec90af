#include "server/sessions/worker_pool.h"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <utility>

namespace rumbo::server {

WorkerPool::WorkerPool(const char* name, unsigned threads, int niceness) {
  for (unsigned i = 0; i < threads; ++i) {
    threads_.emplace_back([this, name, niceness](const std::stop_token& stop) {
      pthread_setname_np(pthread_self(), name);
      if (niceness > 0) setpriority(PRIO_PROCESS, gettid(), niceness);  // On Linux, of one thread.
      Run(stop);
    });
  }
}

void WorkerPool::Post(std::function<void()> task) {
  const std::scoped_lock lock(mutex_);
  tasks_.push_back(std::move(task));
  posted_.notify_one();
}

void WorkerPool::Run(const std::stop_token& stop) {
  while (true) {
    std::unique_lock lock(mutex_);
    if (!posted_.wait(lock, stop, [this] { return !tasks_.empty(); }) || stop.stop_requested())
      return;
    const std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    task();
  }
}

}  // namespace rumbo::server
