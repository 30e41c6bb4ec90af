#include "core/search/finder.h"

#include <algorithm>

#include "core/landmarks/landmark_fit.h"

namespace rumbo {
namespace {

// A sweep looks for good fits first, as that is fastest, and is repeated for worse ones if need be.
constexpr double kFirstLimit = 0.2;
constexpr double kLimitStep = 0.15;
constexpr double kLastLimit = 0.6;

// After a sweep that settled nothing, the next waits for a new view.
constexpr double kRestM = 0.3;
constexpr Stamp kRest = 5 * kSecond;

}  // namespace

double CostOf(const ScanAudit& audit) {
  return 2 * audit.through_walls + audit.near_misses + 0.6 * audit.cut_short + 0.6 * audit.unmapped;
}

std::optional<Pose2> Finder::AddScan(const SearchTables& tables, const ScanPoints& points,
                                     const GridFitter& fitter, const Odometry& now) {
  if (WantsSweep(now)) {
    std::vector<Point2> sample = GridSweep::Sample(points);
    if (sample.empty()) return std::nullopt;
    sweep = GridSweep{.points = std::move(sample)};
    BeginSweep(now);
  }
  if (auto* grid = std::get_if<GridSweep>(&sweep);
      grid && grid->Advance(tables, region, kSearchBudget, candidates))
    EndSweep(now);
  return Follow(now, [&fitter](const Pose2& guess, const Matrix3& uncertainty) {
    const Pose2 pose = fitter.Fit(guess, uncertainty).pose;
    return Trial{pose, CostOf(fitter.Audit(pose))};
  });
}

std::optional<Pose2> Finder::AddObservations(const LandmarkIndex& map,
                                             std::span<const Observation> observations,
                                             const Odometry& now) {
  pattern.Add(observations, map, now.pose, now.effort_m);
  if (WantsSweep(now)) {
    std::vector<Pattern::Mark> sample = pattern.Sample(now.pose);
    if (sample.empty()) return std::nullopt;
    sweep = LandmarkSweep{.marks = std::move(sample)};
    BeginSweep(now);
  }
  if (auto* marks = std::get_if<LandmarkSweep>(&sweep);
      marks && marks->Advance(map, region, kSearchBudget, candidates))
    EndSweep(now);
  const auto known = std::ranges::count_if(observations, [&map](const Observation& seen) {
    return !seen.id || map.Find(*seen.id) != nullptr;
  });
  if (known == 0) return std::nullopt;
  return Follow(now, [&](const Pose2& guess, const Matrix3& uncertainty) {
    const LandmarkFit fit = FitLandmarks(map, observations, {}, guess, uncertainty);
    return Trial{fit.pose, 1 - fit.matched / static_cast<double>(known)};
  });
}

bool Finder::WantsSweep(const Odometry& now) const {
  if (sweep.index() != 0 || !rivals.all.empty()) return false;
  return !resting_since || now.effort_m - resting_since->effort_m > kRestM ||
         std::abs(now.time - resting_since->time) > kRest;
}

void Finder::BeginSweep(const Odometry& now) {
  region = hint.value_or(Region{});
  region.centre = now.pose;
  candidates = {.limit = std::max(next_limit, kFirstLimit)};
  last = now;
  resting_since.reset();
}

void Finder::EndSweep(const Odometry& now) {
  sweep = {};
  next_limit = 0;
  // With more look-alikes than can be kept, only motion helps.
  const bool overflowed = candidates.least_dropped <= candidates.bar();
  if (candidates.complete()) {
    rivals = {};
    for (const Candidates::Entry& entry : candidates.entries) rivals.all.push_back({entry.pose});
  } else if (!overflowed && candidates.limit < kLastLimit && (!hint || hint_is_binding)) {
    next_limit = std::min(
        {kLastLimit, candidates.limit + kLimitStep, candidates.best + candidates.margin + 0.04});
  } else if (!overflowed && hint) {
    hint.reset();
  } else {
    resting_since = now;
  }
  if (!hint_is_binding) hint.reset();
  candidates = {};
}

std::optional<Pose2> Finder::Follow(const Odometry& now,
                                    absl::FunctionRef<Trial(const Pose2&, const Matrix3&)> trial) {
  if (rivals.all.empty()) return std::nullopt;
  const double effort_m = now.effort_m - last.effort_m;
  // A sweep's poses are rough, and then the odometry errs a little between readings.
  const double rough = rivals.readings == 0 ? 2 : 1;
  const Matrix3 uncertainty = ToMatrix(
      Covariance3::FromSigmas(rough * 0.08 + 0.02 * effort_m, rough * 0.03 + 0.005 * effort_m));
  rivals.Follow(Between(last.pose, now.pose), rivals.readings == 0 ? 0 : effort_m,
                [&](const Pose2& guess) { return trial(guess, uncertainty); });
  last = now;
  if (rivals.all.empty()) resting_since = now;
  return rivals.Winner();
}

}  // namespace rumbo
