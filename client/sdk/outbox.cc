#include "client/sdk/outbox.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

std::size_t SizeOf(const Reading& reading) {
  if (const auto* seen = std::get_if<Sightings>(&reading.data)) {
    return sizeof(reading) + seen->sightings.size() * sizeof(Sighting);
  }
  const auto* scan = std::get_if<Scan>(&reading.data);
  return sizeof(reading) + (scan != nullptr ? scan->ranges_m.size() * sizeof(float) : 0);
}

std::size_t SizeOf(const Outbox::Batch& batch) {
  std::size_t bytes = 0;
  for (const Reading& reading : batch.readings) bytes += SizeOf(reading);
  return bytes;
}

}  // namespace

void Outbox::Add(Reading reading) {
  bytes_ += SizeOf(reading);
  filling_bytes_ += SizeOf(reading);
  filling_.readings.push_back(std::move(reading));
}

void Outbox::Seal() {
  if (filling_.readings.empty()) return;
  filling_.readings.shrink_to_fit();
  sealed_.push_back(std::exchange(filling_, {.sequence = filling_.sequence + 1}));
  filling_bytes_ = 0;
}

const Outbox::Batch* Outbox::Next() {
  const auto next = std::ranges::upper_bound(sealed_, sent_, {}, &Batch::sequence);
  if (next == sealed_.end()) return nullptr;
  sent_ = next->sequence;
  return &*next;
}

void Outbox::Release(std::uint64_t durable_sequence) {
  for (; !sealed_.empty() && sealed_.front().sequence <= durable_sequence; sealed_.pop_front()) {
    bytes_ -= SizeOf(sealed_.front());
  }
}

std::size_t Outbox::Shed(std::size_t bytes) {
  std::size_t lost = 0;
  auto batch = std::ranges::upper_bound(sealed_, scans_shed_through_, {}, &Batch::sequence);
  for (; bytes_ > bytes && batch != sealed_.end(); ++batch) {
    bytes_ -= SizeOf(*batch);
    const std::size_t scans = std::erase_if(batch->readings, [](const Reading& reading) {
      return reading.kind() == ReadingKind::kScan;
    });
    if (batch->sequence > sent_) lost += scans;
    bytes_ += SizeOf(*batch);
    scans_shed_through_ = batch->sequence;
  }
  // The last batch stays, even if empty, so that its number still reaches the server.
  while (sealed_.size() > 1 && (bytes_ > bytes || sealed_.front().readings.empty())) {
    if (sealed_.front().sequence > sent_) lost += sealed_.front().readings.size();
    Release(sealed_.front().sequence);
  }
  return lost;
}

}  // namespace rumbo
