#include "server/session/recorder.h"

#include <google/protobuf/io/coded_stream.h>

#include <algorithm>
#include <random>
#include <utility>

#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"
#include "server/options.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kStarts = 8;  // In a full recording.
constexpr Stamp kLongestSpan = 8 * kSecond;
constexpr std::size_t kMostSpanBytes = kMebibyte;
constexpr Stamp kRecent = 15 * kSecond;
constexpr std::size_t kMostRecentBytes = 4 * kMebibyte;
constexpr std::size_t kMostRecentSpans = 8;

std::string PieceOf(std::uint64_t serial, std::string_view start, std::string_view readings) {
  stored::v1::Piece head;
  head.set_serial(serial);
  return stored::Seal(stored::Kind::kPiece, {head.SerializeAsString(), start, readings});
}

}  // namespace

Recorder::Recorder(std::size_t recording_bytes)
    : recording_bytes_(recording_bytes),
      span_serial_(std::uint64_t{std::random_device()()} << 32U),
      piece_serial_(span_serial_) {}

void Recorder::Add(const v1::Reading& reading, Stamp now,
                   absl::FunctionRef<stored::Checkpoint()> before) {
  const std::size_t most_bytes =
      recording_bytes_ == 0 ? kMostSpanBytes : std::min(kMostSpanBytes, recording_bytes_ / kStarts);
  if (!is_broken_ && spans_.back().began == 0) spans_.back().began = now;
  if (is_broken_ || spans_.back().readings.size() >= most_bytes ||
      std::abs(now - spans_.back().began) >= kLongestSpan)
    BeginSpan(now, before());
  using google::protobuf::io::CodedOutputStream;
  constexpr std::uint8_t kTag = stored::v1::Piece::kReadingsFieldNumber * 8 + 2;
  const auto size = static_cast<std::uint32_t>(reading.ByteSizeLong());
  auto* out = reinterpret_cast<std::uint8_t*>(
      spans_.back().readings.Extend(1 + CodedOutputStream::VarintSize32(size) + size));
  *out = kTag;
  reading.SerializeWithCachedSizesToArray(CodedOutputStream::WriteVarint32ToArray(size, out + 1));
}

void Recorder::BeginSpan(Stamp now, stored::Checkpoint start) {
  std::size_t bytes = 0;
  for (const Span& span : spans_) bytes += span.start.size() + span.readings.size();
  for (; spans_.size() > 1; spans_.pop_front()) {
    const Span& oldest = spans_.front();
    const bool is_owed = oldest.taken < oldest.readings.size() && bytes <= recording_bytes_;
    const bool is_recent = bytes <= kMostRecentBytes && spans_.size() < kMostRecentSpans &&
                           (is_holding_ || std::abs(now - spans_[1].began) < kRecent);
    if (is_owed || is_recent) break;
    bytes -= oldest.start.size() + oldest.readings.size();
  }
  stored::v1::Piece piece;
  stored::ToProto(std::move(start), *piece.mutable_start());
  span_serial_ += std::exchange(is_broken_, false) ? 2 : 1;
  spans_.push_back({span_serial_, now, piece.SerializeAsString()});
}

std::vector<std::string> Recorder::Take() {
  std::vector<std::string> pieces;
  for (Span& span : spans_) {
    if (recording_bytes_ == 0 || span.taken == span.readings.size()) continue;
    piece_serial_ += span.serial - std::exchange(taken_span_, span.serial) > 1 ? 2 : 1;
    pieces.push_back(PieceOf(piece_serial_, span.taken == 0 ? std::string_view(span.start) : "",
                             span.readings.From(span.taken)));
    span.taken = span.readings.size();
  }
  return pieces;
}

std::string Recorder::Recent() const {
  std::string pieces;
  for (std::size_t i = spans_.size() - std::min(spans_.size(), kMostRecentSpans); i < spans_.size();
       ++i)
    pieces += PieceOf(spans_[i].serial, spans_[i].start, spans_[i].readings.From(0));
  return pieces;
}

}  // namespace rumbo::server
