#include "server/metrics/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <algorithm>
#include <atomic>
#include <map>
#include <numeric>
#include <vector>

#include "server/metrics/gauges.h"

namespace rumbo::server {

using prometheus::Counter;
using prometheus::Histogram;
using Buckets = Histogram::BucketBoundaries;

constexpr std::array kFilterBucketsS = {1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 1e-2, 1e-1};

struct Metrics::Series {
  // The readings since the last scrape. The library's own counting takes as long as a gyro sample.
  struct Tally {
    std::array<std::atomic<std::uint64_t>, kFilterBucketsS.size() + 1> by_bucket;
    std::atomic<std::int64_t> total_ns;
  };
  struct OfKind {
    Counter* applied;
    Histogram* filter_time;
    std::vector<Counter*> notices;  // By reason.
  };

  prometheus::Registry registry;
  std::vector<OfKind> kinds;
  std::array<Tally, kReadingKindNames.size()> tallies;
  std::vector<Counter*> openings;
  std::map<absl::StatusCode, Counter*> refusals;
  std::vector<Counter*> events;
  Counter* load_refusals = nullptr;
  prometheus::Gauge* maps_memory = nullptr;
  prometheus::Gauge* sessions_behind = nullptr;
  prometheus::Gauge* credentials_current = nullptr;
  prometheus::Gauge* load = nullptr;
  prometheus::Gauge* store_up = nullptr;
  Counter* store_failures = nullptr;
  Counter* written = nullptr;
  Counter* fenced = nullptr;
  Histogram* checkpoint_time = nullptr;
  std::vector<std::pair<std::uint64_t SightingCounts::*, Counter*>> sightings;
  Histogram* batch_time = nullptr;
  Histogram* match_score = nullptr;
};

// Every series exists from the start, so that a rate sees its first increase.
Metrics::Metrics() : series_(std::make_unique<Series>()) {
  const auto family = [this](auto builder, const char* name, const char* help) -> auto& {
    return builder.Name(name).Help(help).Register(series_->registry);
  };
  using prometheus::BuildCounter;
  using prometheus::BuildHistogram;
  auto& applied = family(BuildCounter(), "rumbo_readings_applied_total", "Readings applied.");
  auto& dropped = family(BuildCounter(), "rumbo_readings_dropped_total", "Readings dropped.");
  auto& noted = family(BuildCounter(), "rumbo_readings_noted_total",
                       "Readings that were applied, but with a notice.");
  auto& filter_time = family(BuildHistogram(), "rumbo_filter_duration_seconds",
                             "Time in the filter for one reading that was applied.");
  for (const char* kind : kReadingKindNames) {
    Series::OfKind& series = series_->kinds.emplace_back(Series::OfKind{
        .applied = &applied.Add({{"kind", kind}}),
        .filter_time = &filter_time.Add({{"kind", kind}},
                                        Buckets(kFilterBucketsS.begin(), kFilterBucketsS.end()))});
    for (std::size_t i = 0; i < kNoticeReasonNames.size(); ++i) {
      const Notice notice = {static_cast<NoticeReason>(i), ""};
      series.notices.push_back(&(notice.dropped() ? dropped : noted)
                                    .Add({{"kind", kind}, {"reason", Name(notice.reason)}}));
    }
  }
  auto& sightings =
      family(BuildCounter(), "rumbo_sightings_total", "Sightings, and poles found in scans.");
  series_->sightings = {{&SightingCounts::matched, &sightings.Add({{"outcome", "matched"}})},
                        {&SightingCounts::unknown, &sightings.Add({{"outcome", "unknown"}})},
                        {&SightingCounts::unmatched, &sightings.Add({{"outcome", "unmatched"}})}};
  auto& openings = family(BuildCounter(), "rumbo_streams_opened_total",
                          "Streams, by where their session came from.");
  for (const char* name : kOpeningNames)
    series_->openings.push_back(&openings.Add({{"session", name}}));
  auto& refusals =
      family(BuildCounter(), "rumbo_refusals_total", "Calls and streams that were refused.");
  using enum absl::StatusCode;
  for (const absl::StatusCode code :
       {kInvalidArgument, kNotFound, kPermissionDenied, kResourceExhausted, kFailedPrecondition,
        kAborted, kDataLoss, kUnauthenticated}) {
    series_->refusals[code] = &refusals.Add({{"code", absl::StatusCodeToString(code)}});
  }
  auto& events = family(BuildCounter(), "rumbo_events_total", "Events on this server.");
  for (const char* kind : kEventKindNames) series_->events.push_back(&events.Add({{"kind", kind}}));
  const auto gauge = [&family](const char* name, const char* help, double first = 0) {
    return &family(prometheus::BuildGauge(), name, help).Add({}, first);
  };
  series_->maps_memory =
      gauge("rumbo_maps_memory_bytes", "What the maps in memory count against --max-maps-mb.");
  series_->sessions_behind =
      gauge("rumbo_sessions_behind", "Sessions whose map's latest version cannot be loaded here.");
  series_->load_refusals = &family(BuildCounter(), "rumbo_load_refusals_total",
                                   "Robots that were refused at --max-load.")
                                .Add({});
  series_->credentials_current = gauge(
      "rumbo_credentials_current",
      "0 while the files of tokens and certificates are bad, and older ones are in force.", 1);
  series_->load = gauge("rumbo_load_ratio",
                        "The share of its cores in use, without searches and long batches.");
  series_->store_up = gauge("rumbo_store_up", "Whether the last write to the store succeeded.", 1);
  series_->store_failures =
      &family(BuildCounter(), "rumbo_store_failures_total", "Writes to the store that failed.")
           .Add({});
  auto& checkpoints =
      family(BuildCounter(), "rumbo_checkpoints_total", "Checkpoints that reached the store.");
  series_->written = &checkpoints.Add({{"outcome", "written"}});
  series_->fenced = &checkpoints.Add({{"outcome", "fenced"}});
  series_->checkpoint_time = &family(BuildHistogram(), "rumbo_checkpoint_duration_seconds",
                                     "Time to encode and write one group of checkpoints.")
                                  .Add({}, Buckets{1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1, 3});
  series_->batch_time =
      &family(BuildHistogram(), "rumbo_batch_duration_seconds",
              "Time from receiving a batch to handing its answer to the network.")
           .Add({}, Buckets{3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 2e-2, 5e-2, 0.1, 0.3, 1});
  series_->match_score = &family(BuildHistogram(), "rumbo_match_score",
                                 "The share of a scan that fits the map, or else earlier scans.")
                              .Add({}, Buckets{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95});
}

Metrics::~Metrics() = default;

void Metrics::CountReading(ReadingKind kind, const std::optional<Notice>& notice,
                           std::chrono::nanoseconds took) {
  const auto index = static_cast<std::size_t>(kind);
  if (notice) series_->kinds[index].notices[static_cast<std::size_t>(notice->reason)]->Increment();
  if (notice && notice->dropped()) return;
  const auto* bucket =
      std::ranges::lower_bound(kFilterBucketsS, std::chrono::duration<double>(took).count());
  ++series_->tallies[index].by_bucket[bucket - kFilterBucketsS.begin()];
  series_->tallies[index].total_ns += took.count();
}

void Metrics::CountSightings(const SightingCounts& before, const SightingCounts& after) {
  for (const auto& [count, counter] : series_->sightings) {
    // A late reading can turn a match into a miss, but a counter cannot fall.
    if (after.*count > before.*count)
      counter->Increment(static_cast<double>(after.*count - before.*count));
  }
}

void Metrics::ObserveBatch(double seconds) { series_->batch_time->Observe(seconds); }

void Metrics::ObserveMatchScore(double score) { series_->match_score->Observe(score); }

void Metrics::CountOpening(Opening opening) {
  series_->openings[static_cast<std::size_t>(opening)]->Increment();
}

void Metrics::CountRefusal(const absl::Status& status) {
  const auto found = series_->refusals.find(status.code());
  if (found != series_->refusals.end()) found->second->Increment();
}

void Metrics::CountEvent(EventKind kind) {
  series_->events[static_cast<std::size_t>(kind)]->Increment();
}

void Metrics::SetMapsMemory(std::size_t bytes) {
  series_->maps_memory->Set(static_cast<double>(bytes));
}

void Metrics::SetSessionsBehind(std::size_t count) {
  series_->sessions_behind->Set(static_cast<double>(count));
}

void Metrics::CountLoadRefusal() { series_->load_refusals->Increment(); }

void Metrics::SetCredentialsCurrent(bool are_current) {
  series_->credentials_current->Set(are_current ? 1 : 0);
}

void Metrics::SetLoad(double share) { series_->load->Set(share); }

void Metrics::CountStoreWrite(bool succeeded) {
  series_->store_up->Set(succeeded ? 1 : 0);
  if (!succeeded) series_->store_failures->Increment();
}

void Metrics::CountCheckpoints(int written, int fenced, double seconds) {
  series_->written->Increment(written);
  series_->fenced->Increment(fenced);
  series_->checkpoint_time->Observe(seconds);
}

std::string Metrics::Scrape(std::span<const SessionInfo> sessions, const GoneRobots& gone,
                            const ServerOptions& options) {
  for (std::size_t kind = 0; Series::Tally& tally : series_->tallies) {
    std::vector<double> counts;
    counts.reserve(tally.by_bucket.size());
    for (auto& count : tally.by_bucket) counts.push_back(static_cast<double>(count.exchange(0)));
    const Series::OfKind& series = series_->kinds[kind++];
    series.applied->Increment(std::accumulate(counts.begin(), counts.end(), 0.0));
    series.filter_time->ObserveMultiple(counts, ToSeconds(tally.total_ns.exchange(0)));
  }
  const prometheus::TextSerializer serializer;
  return serializer.Serialize(series_->registry.Collect()) +
         serializer.Serialize(Gauges(sessions, gone, options));
}

}  // namespace rumbo::server
