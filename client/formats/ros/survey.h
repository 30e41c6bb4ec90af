#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "client/formats/ros/bag.h"
#include "client/formats/ros/spool.h"
#include "client/formats/ros/tf_tree.h"

namespace rumbo::formats::ros {

// A bag, and what one pass over it shows.
class Survey {
 public:
  // A bag in bz2 is unpacked once, for all who ask while its survey is still held.
  static absl::StatusOr<std::shared_ptr<const Survey>> Of(const Path& path, const Warn& warn);

  // In the order of their log times, as ROS plays them. The stream may be a transform's, whose
  // topic has others too.
  absl::StatusOr<std::unique_ptr<Container>> Read(const Stream& stream) const;

  std::map<std::string, Stream> topics;
  std::map<std::string, TfTree> trees;  // By the namespace of their topics. "" is always there.

 private:
  absl::Status Fill(const Warn& warn);

  std::shared_ptr<const Bag> bag_;
  std::shared_ptr<Spool> unpacked_;
};

// The messages of a topic, or the transforms of one link, one by one.
class MessageReader {
 public:
  static absl::StatusOr<MessageReader> Open(const Survey& survey, const Stream& stream);

  // Null at the end. The message is valid until the next call.
  absl::StatusOr<Message*> Next();
  double progress() const { return reader_->progress(); }

 private:
  MessageReader() = default;

  std::unique_ptr<Container> reader_;
  std::optional<std::pair<std::string, std::string>> link_;
  std::vector<Message> messages_;
  std::size_t next_ = 0;
};

}  // namespace rumbo::formats::ros
