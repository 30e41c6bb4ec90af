#include "server/machine.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace rumbo::server {

// Control groups have their files in other places in version 1 than in version 2.
double Cores() {
  cpu_set_t allowed;
  const double cores =
      sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
  double quota = 0;
  double period = 0;
  const bool has_quota = std::ifstream("/sys/fs/cgroup/cpu.max") >> quota >> period ||
                         (std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_quota_us") >> quota &&
                          std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_period_us") >> period);
  return has_quota && quota > 0 ? std::min(cores, quota / period) : cores;
}

std::size_t MemoryBytes() {
  auto bytes = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (std::size_t limit = 0; std::ifstream(path) >> limit) bytes = std::min(bytes, limit);
  }
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit = {}; getrlimit(resource, &limit) == 0)
      bytes = std::min<std::size_t>(bytes, limit.rlim_cur);
  }
  return bytes;
}

}  // namespace rumbo::server
