#include "client/formats/logs/bag_log.h"

#include <utility>

#include "client/formats/logs/merged_log.h"
#include "client/formats/ros/sensors/sensor.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

// Each sensor is read by itself, so it does not matter how the bag has interleaved them.
class SensorLog final : public Log {
 public:
  SensorLog(ros::MessageReader reader, ros::Sensor sensor)
      : reader_(std::move(reader)), sensor_(std::move(sensor)) {}

  absl::StatusOr<std::optional<Reading>> Next() override {
    while (true) {
      RUMBO_ASSIGN_OR_RETURN(ros::Message * message, reader_.Next());
      if (message == nullptr) return std::nullopt;
      if (std::optional<Reading> reading = sensor_.convert(*message)) return reading;
    }
  }

  double progress() const override { return reader_.progress(); }

 private:
  ros::MessageReader reader_;
  ros::Sensor sensor_;
};

std::vector<BagTopic> TopicsOf(const ros::Survey& survey, const ros::Chooser* chooser) {
  std::vector<BagTopic> topics;
  topics.reserve(survey.topics.size());
  for (const auto& [name, stream] : survey.topics) {
    topics.push_back({name, stream.topic.type, stream.count,
                      chooser != nullptr ? chooser->VerdictOn(stream) : ""});
  }
  return topics;
}

class BagLog final : public Log {
 public:
  explicit BagLog(std::shared_ptr<const ros::Survey> survey) : survey_(std::move(survey)) {}

  absl::Status Open(Robot& robot, const Warn& warn, const TopicOptions& options) {
    ros::Chooser chooser(*survey_, warn);
    RUMBO_ASSIGN_OR_RETURN(std::vector<ros::Sensor> sensors,
                           ros::FindSensors(chooser, options, robot));
    std::vector<std::unique_ptr<Log>> logs;
    for (ros::Sensor& sensor : sensors) {
      RUMBO_ASSIGN_OR_RETURN(auto reader, ros::MessageReader::Open(*survey_, *sensor.stream));
      logs.push_back(std::make_unique<SensorLog>(std::move(reader), std::move(sensor)));
    }
    merged_ = Merge(std::move(logs), robot);
    topics_ = TopicsOf(*survey_, &chooser);
    return absl::OkStatus();
  }

  absl::StatusOr<std::optional<Reading>> Next() override { return merged_->Next(); }
  double progress() const override { return merged_->progress(); }
  std::vector<BagTopic> topics() const override { return topics_; }

 private:
  std::shared_ptr<const ros::Survey> survey_;
  std::unique_ptr<Log> merged_;
  std::vector<BagTopic> topics_;
};

}  // namespace

bool IsBag(const Path& path) { return ros::Bag::Is(path); }

absl::StatusOr<std::unique_ptr<Log>> OpenBagLog(const Path& path, Robot& robot, const Warn& warn,
                                                const TopicOptions& options) {
  RUMBO_ASSIGN_OR_RETURN(auto survey, ros::Survey::Of(path, warn));
  auto log = std::make_unique<BagLog>(std::move(survey));
  const absl::Status status =
      log->Open(robot, [&](const std::string& text) { warn(Located(path, 0, text)); }, options);
  if (!status.ok()) return Reworded(status, Located(path, 0, ""));
  return log;
}

std::shared_ptr<const void> HoldBag(const Path& path, const Warn& warn) {
  const auto bag = ros::Bag::Open(path);
  if (!bag.ok()) return nullptr;
  const auto reader =
      (*bag)->Read([](const ros::Topic&) { return false; }, [](const std::string&) {});
  if (!reader->Next().ok() || !reader->has_bzip2()) return nullptr;
  return ros::Survey::Of(path, warn).value_or(nullptr);
}

absl::StatusOr<std::vector<BagTopic>> ListBagTopics(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(const auto survey, ros::Survey::Of(path, [](const std::string&) {}));
  return TopicsOf(*survey, nullptr);
}

}  // namespace rumbo::formats
