#include "client/sdk/outbox.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

// A server works through all that it was sent before it answers a ping, so a long backlog would
// make the link time out.
constexpr std::size_t kMostBytesUnderWay = 256 << 10;

std::size_t SizeOf(const Reading& reading) {
  if (const auto* seen = std::get_if<Sightings>(&reading.data)) {
    return sizeof(reading) + seen->sightings.size() * sizeof(Sighting);
  }
  const auto* scan = std::get_if<Scan>(&reading.data);
  return sizeof(reading) +
         (scan != nullptr ? (scan->ranges_m.size() + scan->intensities.size()) * sizeof(float) : 0);
}

}  // namespace

void Outbox::Add(Reading reading) {
  bytes_ += SizeOf(reading);
  filling_.bytes += SizeOf(reading);
  filling_.readings.push_back(std::move(reading));
}

void Outbox::Add(const SessionChange& change) {
  Seal();
  filling_.change = change;
  Seal();
}

std::optional<SessionChange> Outbox::PinChange(std::uint64_t sequence, std::uint64_t map_version) {
  const auto batch = std::ranges::lower_bound(sealed_, sequence, {}, &Batch::sequence);
  if (batch == sealed_.end() || batch->sequence != sequence || !batch->change) return std::nullopt;
  auto* map = std::get_if<MapSwitch>(&*batch->change);
  if (map != nullptr && map->purpose == MapSwitch::Purpose::kLocalize && map->map_version == 0)
    *map = {map->map_id, map_version, map->pose, true};
  return batch->change;
}

void Outbox::DropChange(std::uint64_t sequence) {
  const auto batch = std::ranges::lower_bound(sealed_, sequence, {}, &Batch::sequence);
  if (batch != sealed_.end() && batch->sequence == sequence) batch->change.reset();
}

void Outbox::Seal() {
  if (filling_.readings.empty() && !filling_.change) return;
  filling_.readings.shrink_to_fit();
  sealed_.push_back(std::exchange(filling_, {.sequence = filling_.sequence + 1}));
}

const Outbox::Batch* Outbox::Next() {
  const auto next = std::ranges::upper_bound(sealed_, sent_, {}, &Batch::sequence);
  if (next == sealed_.end() || BytesAfter(heard_, sent_) >= kMostBytesUnderWay) return nullptr;
  sent_ = next->sequence;
  return &*next;
}

bool Outbox::is_backed_up() const {
  return BytesAfter(answered_, last_sealed()) > 2 * kMostBytesUnderWay;
}

void Outbox::Rewind(std::uint64_t sequence) { sent_ = heard_ = sequence; }

void Outbox::Answered(std::uint64_t sequence) {
  heard_ = std::max(heard_, sequence);
  answered_ = std::max(answered_, sequence);
}

void Outbox::Release(std::uint64_t durable_sequence) {
  while (!sealed_.empty() && sealed_.front().sequence <= std::min(durable_sequence, answered_))
    Drop(0);
}

std::size_t Outbox::Shed(std::size_t bytes) {
  while (bytes_ > bytes && !sealed_.empty() && sealed_.front().sequence <= answered_) Drop(0);
  std::size_t lost = 0;
  auto batch = std::ranges::upper_bound(sealed_, scans_shed_through_, {}, &Batch::sequence);
  for (; bytes_ > bytes && batch != sealed_.end(); ++batch) {
    lost += std::erase_if(batch->readings, [&](const Reading& reading) {
      if (reading.kind() != ReadingKind::kScan) return false;
      batch->bytes -= SizeOf(reading);
      bytes_ -= SizeOf(reading);
      return true;
    });
    batch->readings.shrink_to_fit();
    scans_shed_through_ = batch->sequence;
  }
  // The last batch stays, even if empty, so that its number still reaches the server.
  for (std::size_t i = 0; i + 1 < sealed_.size();) {
    const Batch& oldest = sealed_[i];
    if (bytes_ <= bytes && (oldest.change || !oldest.readings.empty())) break;
    if (oldest.change) {
      ++i;
      continue;
    }
    lost += oldest.readings.size();
    Drop(i);
  }
  return lost;
}

std::size_t Outbox::BytesAfter(std::uint64_t sequence, std::uint64_t last) const {
  std::size_t bytes = 0;
  for (auto batch = std::ranges::upper_bound(sealed_, sequence, {}, &Batch::sequence);
       batch != sealed_.end() && batch->sequence <= last; ++batch) {
    bytes += batch->bytes;
  }
  return bytes;
}

void Outbox::Drop(std::size_t index) {
  const auto batch = sealed_.begin() + static_cast<std::ptrdiff_t>(index);
  if (batch->sequence <= answered_) released_ = batch->sequence;
  bytes_ -= batch->bytes;
  sealed_.erase(batch);
}

}  // namespace rumbo
