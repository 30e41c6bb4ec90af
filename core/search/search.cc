#include "core/search/search.h"

#include <algorithm>
#include <utility>

#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr SearchParams kSearch;

int BudgetOf(const Search::Step& step) {
  return 1 + static_cast<int>(kSearch.work_per_s * step.span_s);
}

}  // namespace

Search::Found Search::AddScan(const SearchTables& tables, const ScanPoints& points,
                              const Step& step) {
  if (TakesTurn(step)) {
    std::vector<Point2> sample = GridSearch::Sample(points);
    if (sample.empty()) return std::nullopt;
    grid_search = GridSearch{.points = std::move(sample)};
    Begin(step);
  }
  const bool is_done =
      grid_search && grid_search->Advance(tables, region, BudgetOf(step), candidates);
  return is_done ? End(step) : std::nullopt;
}

Search::Found Search::AddObservations(const LandmarkIndex& map,
                                      std::span<const Observation> observations, const Step& step) {
  pattern.Add(observations, map, step.now.pose, step.now.travelled_m);
  if (TakesTurn(step)) {
    std::vector<Pattern::Mark> sample = pattern.Sample(step.now.pose);
    if (sample.empty()) return std::nullopt;
    landmark_search = LandmarkSearch{.marks = std::move(sample)};
    Begin(step);
  }
  const bool is_done =
      landmark_search && landmark_search->Advance(map, region, BudgetOf(step), candidates);
  return is_done ? End(step) : std::nullopt;
}

void Search::Seed(const Region& by_fixes, double travelled_m) {
  if (seeded_at_m ? !hint : hint && hint_is_binding) return;
  if (!seeded_at_m) *this = {.hint_is_binding = true, .pattern = pattern};
  hint = by_fixes;
  seeded_at_m = travelled_m;
}

bool Search::TakesTurn(const Step& step) {
  if (grid_search || landmark_search || !(step.is_wanted || is_open())) return false;
  if (resting_since && step.now.travelled_m - resting_since->travelled_m < kSearch.rest_m &&
      std::abs(ToSeconds(step.now.time - resting_since->time)) < kSearch.rest_s)
    return false;
  return !step.has_others || step.source != source || std::exchange(has_waited, true);
}

void Search::Begin(const Step& step) {
  const Reckoning& now = step.now;
  region = hint.value_or(Region{});
  if (hint && seeded_at_m) {
    region.radius_m += now.travelled_m - *seeded_at_m;
    region.yaw_rad += (now.travelled_m - *seeded_at_m) / kTurnLeverM;
  } else {
    region.centre = now.pose;
  }
  candidates = {.limit = std::max(next_limit, kSearch.first_limit)};
  source = step.source;
  has_waited = false;
  began = now;
  resting_since.reset();
}

Search::Found Search::End(const Step& step) {
  const Candidates all = std::exchange(candidates, {});
  const bool was_hinted = hint.has_value();
  grid_search.reset();
  landmark_search.reset();
  next_limit = 0;
  if (!hint_is_binding) hint.reset();
  if (all.least_dropped <= all.bar()) {
    // With more look-alikes than can be kept, only motion helps, or knowing where the robot was.
    if (step.has_pose && !was_hinted) {
      hint = kNearby;
    } else {
      resting_since = step.now;
    }
    return std::nullopt;
  }
  const bool looks_further = was_hinted ? hint_is_binding : step.is_lost || !all.entries.empty();
  if (!all.complete() && looks_further && all.limit < kSearch.last_limit) {
    next_limit = std::min({kSearch.last_limit, all.limit + kSearch.limit_step,
                           all.best + all.margin + kSearch.cost_noise});
    return std::nullopt;
  }
  if (!all.complete() && was_hinted) {
    hint.reset();
    if (step.has_pose) resting_since = step.now;
    return std::nullopt;
  }
  resting_since = step.now;
  std::vector<Pose2> places;
  for (const Candidates::Entry& entry : all.entries) {
    if (all.complete()) places.push_back(entry.pose * Between(began.pose, step.now.pose));
  }
  return places;
}

}  // namespace rumbo
