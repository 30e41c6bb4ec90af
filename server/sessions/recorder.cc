#include "server/sessions/recorder.h"

#include <random>
#include <utility>

#include "proto/stored/checkpoint.h"
#include "proto/stored/filter_state.h"
#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kStarts = 8;  // In a full recording.

}  // namespace

Recorder::Recorder(const SessionConfig& config, std::size_t most_bytes)
    : config_(config),
      most_bytes_(most_bytes),
      serial_(std::uint64_t{std::random_device()()} << 32U),
      bytes_since_start_(most_bytes) {}

Recorder::~Recorder() = default;

void Recorder::Add(const v1::Reading& reading, const Localizer& before) {
  const bool starts = bytes_since_start_ >= most_bytes_ / kStarts;
  if (starts) Cut();
  if (!piece_) piece_ = std::make_unique<stored::v1::Piece>();
  if (starts) {
    SessionConfig config = config_;
    config.build_map_id.clear();  // A drive is replayed with no map.
    stored::ToProto({.config = std::move(config),
                     .info = {.estimate = before.estimate(),
                              .sightings = before.sighting_counts(),
                              .calibration = before.calibration()},
                     .filter_state = EncodeState(before.Save()),
                     .known_pose = before.known_pose()},
                    *piece_->mutable_start());
    bytes_since_start_ = 0;
  }
  *piece_->add_readings() = reading;
  bytes_since_start_ += reading.ByteSizeLong() + 2;
}

void Recorder::Break() {
  Cut();
  ++serial_;
  bytes_since_start_ = most_bytes_;
}

std::vector<std::string> Recorder::Take() {
  Cut();
  std::deque<std::string> records = std::exchange(records_, {});
  return {std::move_iterator(records.begin()), std::move_iterator(records.end())};
}

void Recorder::Cut() {
  if (!piece_) return;
  piece_->set_serial(serial_++);
  records_.push_back(stored::Seal(stored::Kind::kPiece, *piece_));
  piece_.reset();
  if (records_.size() > kStarts) records_.pop_front();
}

}  // namespace rumbo::server
