#include "server/metrics/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <vector>

namespace rumbo::server {

using prometheus::Counter;
using prometheus::Histogram;
using Buckets = Histogram::BucketBoundaries;

struct Metrics::Series {
  struct OfKind {
    Counter* applied;
    Histogram* filter_time;
    std::vector<Counter*> notices;  // By reason.
  };

  prometheus::Registry registry;
  std::vector<OfKind> kinds;
  std::vector<prometheus::Gauge*> sessions;  // By status.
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
        .filter_time = &filter_time.Add(
            {{"kind", kind}}, Buckets{1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 1e-2, 1e-1})});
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
  auto& sessions = family(prometheus::BuildGauge(), "rumbo_sessions", "Open sessions.");
  for (const char* status : kTrackingStatusNames) {
    series_->sessions.push_back(&sessions.Add({{"status", status}}));
  }
  series_->batch_time =
      &family(BuildHistogram(), "rumbo_batch_duration_seconds",
              "Time from receiving a batch to handing its answer to the network.")
           .Add({}, Buckets{3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 2e-2, 5e-2, 0.1, 0.3, 1});
  series_->match_score = &family(BuildHistogram(), "rumbo_match_score",
                                 "The share of a scan that fits the map, or else earlier scans.")
                              .Add({}, Buckets{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95});
}

Metrics::~Metrics() = default;

void Metrics::CountReading(ReadingKind kind, const std::optional<Notice>& notice, double filter_s) {
  const Series::OfKind& series = series_->kinds[static_cast<std::size_t>(kind)];
  if (notice) series.notices[static_cast<std::size_t>(notice->reason)]->Increment();
  if (notice && notice->dropped()) return;
  series.applied->Increment();
  series.filter_time->Observe(filter_s);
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

std::string Metrics::Scrape(const StatusCounts& sessions) {
  for (std::size_t i = 0; i < sessions.size(); ++i) series_->sessions[i]->Set(sessions[i]);
  return prometheus::TextSerializer().Serialize(series_->registry.Collect());
}

}  // namespace rumbo::server
