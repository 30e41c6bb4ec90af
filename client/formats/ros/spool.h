#pragma once

#include <cstdio>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "client/formats/ros/container.h"

namespace rumbo::formats::ros {

// Messages that are put by in a temporary file, so that they can be read again quickly, and in the
// order of their log times.
class Spool : public std::enable_shared_from_this<Spool> {
 public:
  explicit Spool(std::uint64_t most_bytes) : room_(most_bytes) {}

  // Once the limit is reached or the disk is full, it holds nothing.
  void Add(const Envelope& envelope);
  bool Holds(const Topic& topic) const { return topics_.contains({topic.name, topic.type}); }

  // It must hold the topic.
  std::unique_ptr<Container> Read(const Topic& topic);

 private:
  class Reader;
  struct Entry {
    Stamp log_time;
    std::uint64_t offset;
    std::size_t size;
  };

  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_ = {std::tmpfile(), std::fclose};
  std::uint64_t room_;
  std::uint64_t size_ = 0;
  std::map<std::pair<std::string, std::string>, std::vector<Entry>> topics_;
};

}  // namespace rumbo::formats::ros
