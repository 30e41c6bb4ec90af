#include "client/formats/ros/survey.h"

#include <fmt/core.h>

#include <utility>

#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

// "/r1" for "/r1/tf" and "/r1/tf_static". Under any other name, transforms are of the common tree.
std::string NamespaceOfTf(const std::string& topic) {
  return topic.ends_with("/tf") || topic.ends_with("/tf_static") ? topic.substr(0, topic.rfind('/'))
                                                                 : "";
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Survey>> Survey::Of(const Path& path, const Warn& warn) {
  static thread_local std::map<Path, std::weak_ptr<const Survey>> held;
  std::erase_if(held, [](const auto& entry) { return entry.second.expired(); });
  if (held.contains(path)) return held[path].lock();
  auto survey = std::make_shared<Survey>();
  RUMBO_ASSIGN_OR_RETURN(survey->bag_, Bag::Open(path));
  RUMBO_RETURN_IF_ERROR(survey->Fill(warn));
  if (survey->unpacked_) held[path] = survey;
  return survey;
}

absl::Status Survey::Fill(const Warn& warn) {
  const auto reader =
      bag_->Read([](const Topic& topic) { return KindOf(topic) != Kind::kOther; }, warn);
  for (std::size_t links = 0, read = 0;; ++read) {
    RUMBO_ASSIGN_OR_RETURN(const std::optional<Envelope> envelope, reader->Next());
    if (!envelope) break;
    if (read == 0 && reader->has_bzip2()) unpacked_ = std::make_shared<Spool>(bag_->most_bytes());
    if (topics.size() + links > kMaxTopics)
      return FileError(bag_->path(), 0, "has over 10000 topics and frames");
    const Topic& topic = *envelope->topic;
    Stream& stream = topics[topic.name];
    if (stream.count == 0) stream = {topic, KindOf(topic)};
    if (topic.type != stream.topic.type && KindOf(topic) != stream.kind) continue;
    ++stream.count;
    if (stream.kind == Kind::kOther) continue;
    stream.is_unsorted |=
        envelope->log_time < std::exchange(stream.last_log_time, envelope->log_time);
    const auto messages = envelope->data ? Decode(*envelope) : std::nullopt;
    if (!messages) {
      ++stream.malformed;
      continue;
    }
    if (unpacked_) unpacked_->Add({&stream.topic, envelope->log_time, envelope->data});
    for (const Message& message : *messages) {
      if (stream.kind != Kind::kTransforms) {
        stream.Add(message, envelope->log_time);
      } else if (trees[NamespaceOfTf(topic.name)].Add(stream.topic, message, envelope->log_time)) {
        ++links;
      }
    }
  }
  const TfTree& common = trees[""];
  for (auto& [name, tree] : trees) {
    if (!name.empty()) tree.FillFrom(common);
  }
  for (const auto& [name, stream] : topics) {
    if (stream.malformed == 0) continue;
    warn(Located(bag_->path(), 0,
                 fmt::format("{} of the {} messages on {} are malformed{}, and are left out",
                             stream.malformed, stream.count, Quoted(name),
                             stream.kind == Kind::kCloud ? " or over 16 MiB" : "")));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Container>> Survey::Read(const Stream& stream) const {
  const Topic& topic = stream.topic;
  if (unpacked_ && unpacked_->Holds(topic)) return unpacked_->Read(topic);
  auto reader = bag_->Read(
      [topic](const Topic& other) {
        return other.name == topic.name && KindOf(other) == KindOf(topic);
      },
      [](const std::string& /*told by the survey*/) {});
  if (!topics.at(topic.name).is_unsorted) return reader;
  const auto sorted = std::make_shared<Spool>(bag_->most_bytes());
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(const std::optional<Envelope> envelope, reader->Next());
    if (!envelope) break;
    if (envelope->data) sorted->Add({&topic, envelope->log_time, envelope->data});
  }
  if (sorted->Holds(topic)) return sorted->Read(topic);
  return absl::ResourceExhaustedError(
      Quoted(topic.name) + " is out of order, and there is no room to sort it in a temporary file");
}

absl::StatusOr<MessageReader> MessageReader::Open(const Survey& survey, const Stream& stream) {
  MessageReader reader;
  RUMBO_ASSIGN_OR_RETURN(reader.reader_, survey.Read(stream));
  if (stream.kind == Kind::kTransforms)
    reader.link_ = {stream.first->frame, stream.first->child_frame};
  return reader;
}

absl::StatusOr<Message*> MessageReader::Next() {
  while (true) {
    while (next_ < messages_.size()) {
      Message& message = messages_[next_++];
      if (!link_ || (message.frame == link_->first && message.child_frame == link_->second &&
                     message.has_rotation && message.pose.matrix().allFinite()))
        return &message;
    }
    RUMBO_ASSIGN_OR_RETURN(const std::optional<Envelope> envelope, reader_->Next());
    if (!envelope) return nullptr;
    if (!envelope->data) continue;
    messages_ = Decode(*envelope).value_or(std::vector<Message>());
    next_ = 0;
  }
}

}  // namespace rumbo::formats::ros
