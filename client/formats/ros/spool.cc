#include "client/formats/ros/spool.h"

#include <unistd.h>

#include <algorithm>
#include <utility>

#include "client/formats/files.h"

namespace rumbo::formats::ros {

class Spool::Reader final : public Container {
 public:
  Reader(std::shared_ptr<const Spool> spool, Topic topic)
      : spool_(std::move(spool)),
        topic_(std::move(topic)),
        entries_(spool_->topics_.at({topic_.name, topic_.type})) {
    std::ranges::stable_sort(entries_, {}, &Entry::log_time);
  }

  absl::StatusOr<std::optional<Envelope>> Next() override {
    if (next_ == entries_.size()) return std::nullopt;
    const auto [log_time, offset, size] = entries_[next_++];
    data_.resize(size);
    if (std::cmp_not_equal(
            pread(fileno(spool_->file_.get()), data_.data(), size, static_cast<off_t>(offset)),
            size))
      return SystemError("a temporary file", "read");
    return Envelope{&topic_, log_time, data_};
  }

  double progress() const override {
    return static_cast<double>(next_) / static_cast<double>(entries_.size());
  }

 private:
  std::shared_ptr<const Spool> spool_;
  Topic topic_;
  std::vector<Entry> entries_;
  std::size_t next_ = 0;
  std::string data_;
};

void Spool::Add(const Envelope& envelope) {
  const std::string_view data = *envelope.data;
  const std::size_t cost = data.size() + sizeof(Entry);
  if (!file_ || cost > room_ ||
      std::cmp_not_equal(write(fileno(file_.get()), data.data(), data.size()), data.size())) {
    file_.reset();
    topics_.clear();
    return;
  }
  topics_[{envelope.topic->name, envelope.topic->type}].push_back(
      {envelope.log_time, size_, data.size()});
  size_ += data.size();
  room_ -= cost;
}

std::unique_ptr<Container> Spool::Read(const Topic& topic) {
  return std::make_unique<Reader>(shared_from_this(), topic);
}

}  // namespace rumbo::formats::ros
