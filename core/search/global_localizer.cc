#include "core/search/global_localizer.h"

#include <algorithm>

#include "core/landmarks/landmark_fit.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr GlobalLocalizerParams kGlobalLocalizer;

}  // namespace

std::optional<Pose2> GlobalLocalizer::AddScan(const SearchTables& tables, const GridFitter& fitter,
                                              const SearchStep& step) {
  if (WantsSearch(step.now) && !(step.has_other_lidars && step.lidar == lidar)) {
    lidar = step.lidar;
    std::vector<Point2> sample = GridSearch::Sample(fitter.scan().points);
    if (sample.empty()) return std::nullopt;
    grid_search = GridSearch{.points = std::move(sample)};
    BeginSearch(step.now);
  }
  if (grid_search && grid_search->Advance(tables, region, step.budget(), candidates))
    EndSearch(step.now);
  const bool is_other = step.has_other_lidars && step.lidar != lidar;
  const auto winner = Follow(step, [&](const Pose2& guess, const Matrix3& uncertainty) {
    const Pose2 pose = fitter.Fit(guess, uncertainty).pose;
    const ScanAudit audit = fitter.Audit(pose);
    return Trial{pose, CostOf(audit),
                 is_other && audit.cut_short + audit.unmapped > kGlobalLocalizer.moot_share &&
                     audit.behind_walls() < kGlobalLocalizer.moot_behind};
  });
  return winner && !NeedsSecondLook(*winner, step) ? winner : std::nullopt;
}

// On the way, the true pose may have been dropped where the map is poor, or have slid along a
// corridor. The last one left is then only the best of the wrong ones.
bool GlobalLocalizer::NeedsSecondLook(const Pose2& winner, const SearchStep& step) {
  const Reckoning& now = step.now;
  const bool is_sure = step.has_wheels && hypotheses.all[0].cost < HypothesesParams().sure_cost;
  const double open_m = step.has_wheels ? hypotheses.ProofMetres() : hypotheses.followed_m;
  if (is_sure || open_m < kGlobalLocalizer.second_look_m ||
      (favourite &&
       Region{*favourite * now.pose, kGlobalLocalizer.same_m, kGlobalLocalizer.same_rad}.Touches(
           winner)))
    return false;
  favourite = winner * Inverse(now.pose);
  next_limit = std::min(kGlobalLocalizer.last_limit,
                        hypotheses.all[0].cost + candidates.margin + HypothesesParams().cost_noise);
  hypotheses = {};
  return true;
}

std::optional<Pose2> GlobalLocalizer::AddObservations(const LandmarkIndex& map,
                                                      std::span<const Observation> observations,
                                                      const SearchStep& step,
                                                      const GridFitter* scan) {
  if (scan == nullptr) pattern.Add(observations, map, step.now.pose, step.now.travelled_m);
  if (WantsSearch(step.now)) {
    std::vector<Pattern::Mark> sample = pattern.Sample(step.now.pose);
    if (sample.empty()) return std::nullopt;
    landmark_search = LandmarkSearch{.marks = std::move(sample)};
    BeginSearch(step.now);
  }
  if (landmark_search && landmark_search->Advance(map, region, step.budget(), candidates))
    EndSearch(step.now);
  const auto known = std::ranges::count_if(observations, [&map](const Observation& seen) {
    return !seen.id || map.Find(*seen.id) != nullptr;
  });
  if (known == 0) return std::nullopt;
  return Follow(step, [&](const Pose2& guess, const Matrix3& uncertainty) {
    const LandmarkFit fit = FitLandmarks(map, observations, {}, guess, uncertainty);
    const double cost = 1 - fit.matched / static_cast<double>(known);
    if (scan == nullptr) return Trial{fit.pose, cost};
    const double misfit =
        std::clamp(fit.excess_m2 / Square(kGlobalLocalizer.reflector_misfit_m), 0.0, 1.0);
    return Trial{fit.pose, std::lerp(std::min(2 * cost + misfit, 1.0),
                                     CostOf(scan->Audit(fit.pose)), kGlobalLocalizer.grid_share)};
  });
}

bool GlobalLocalizer::PrefersReflectors(const LandmarkIndex& map,
                                        std::span<const Observation> reflectors,
                                        const SearchStep& step) {
  pattern.Add(reflectors, map, step.now.pose, step.now.travelled_m);
  if (grid_search || landmark_search) return landmark_search.has_value();
  if (!hypotheses.all.empty()) return reflectors.size() >= 2;
  return !grid_is_next && pattern.Sample(step.now.pose).size() >= 3;
}

void GlobalLocalizer::Seed(const Region& by_fixes, double travelled_m) {
  if (seeded_at_m ? !hint : hint && hint_is_binding) return;
  if (!seeded_at_m) *this = {.hint_is_binding = true, .pattern = pattern};
  hint = by_fixes;
  seeded_at_m = travelled_m;
  const double since_m = travelled_m - last.travelled_m;
  std::erase_if(hypotheses.all, [&](const Hypotheses::Hypothesis& hypothesis) {
    return !by_fixes.Touches(hypothesis.pose, kGlobalLocalizer.same_m + since_m,
                             kGlobalLocalizer.same_rad + 2 * since_m);
  });
}

bool GlobalLocalizer::WantsSearch(const Reckoning& now) const {
  if (grid_search || landmark_search || !hypotheses.all.empty()) return false;
  return !resting_since || now.travelled_m - resting_since->travelled_m > kGlobalLocalizer.rest_m ||
         std::abs(ToSeconds(now.time - resting_since->time)) > kGlobalLocalizer.rest_s;
}

void GlobalLocalizer::BeginSearch(const Reckoning& now) {
  region = hint.value_or(Region{});
  if (hint && seeded_at_m) {
    region.radius_m += now.travelled_m - *seeded_at_m;
    region.yaw_rad += (now.travelled_m - *seeded_at_m) / kTurnLeverM;
  } else {
    region.centre = now.pose;
  }
  grid_is_next = landmark_search.has_value();
  candidates = {.limit = std::max(next_limit, kGlobalLocalizer.first_limit)};
  last = now;
  resting_since.reset();
}

void GlobalLocalizer::EndSearch(const Reckoning& now) {
  grid_search.reset();
  landmark_search.reset();
  next_limit = 0;
  // With more look-alikes than can be kept, only motion helps.
  const bool overflowed = candidates.least_dropped <= candidates.bar();
  if (candidates.complete()) {
    hypotheses = {};
    for (const Candidates::Entry& entry : candidates.entries)
      hypotheses.all.push_back({entry.pose});
  } else if (!overflowed && candidates.limit < kGlobalLocalizer.last_limit &&
             (!hint || hint_is_binding)) {
    // The margin allows for the noise in the next scan's costs.
    const double enough = candidates.best + candidates.margin + HypothesesParams().cost_noise;
    next_limit = std::min(
        {kGlobalLocalizer.last_limit, candidates.limit + kGlobalLocalizer.limit_step, enough});
  } else if (!overflowed && hint) {
    hint.reset();
  } else {
    resting_since = now;
  }
  if (!hint_is_binding) hint.reset();
  candidates = {};
}

std::optional<Pose2> GlobalLocalizer::Follow(
    const SearchStep& step, absl::FunctionRef<Trial(const Pose2&, const Matrix3&)> trial) {
  if (hypotheses.all.empty()) return std::nullopt;
  const double travel_m = step.now.travelled_m - last.travelled_m;
  // Poses straight from a search get twice the uncertainty. Travel during the search does not count
  // towards confirming them.
  const bool is_first = hypotheses.followed_s == 0;
  const double rough = is_first ? 2 : 1;
  const Matrix3 uncertainty = ToMatrix(Covariance3::FromSigmas(
      rough * kGlobalLocalizer.sigma_m + kGlobalLocalizer.sigma_m_per_m * travel_m,
      rough * kGlobalLocalizer.sigma_rad + kGlobalLocalizer.sigma_rad_per_m * travel_m));
  hypotheses.Follow({Between(last.pose, step.now.pose), is_first ? 0 : travel_m, step.span_s},
                    [&](const Pose2& guess) { return trial(guess, uncertainty); });
  last = step.now;
  if (hypotheses.all.empty()) resting_since = step.now;
  return hypotheses.Winner();
}

}  // namespace rumbo
