#include "core/filter/fit_monitor.h"

#include <algorithm>
#include <utility>

#include "core/filter/span.h"

namespace rumbo {
namespace {

bool IsRecent(Stamp then, Stamp now) {
  return then != 0 && ToSeconds(now - then) <= kFitMonitor.lifetime_s;
}

bool InUse(const FitMonitor::Lidar& lidar, Stamp now) {
  return !lidar.is_set_aside && IsRecent(lidar.last_scan, now);
}

template <typename Test>
bool AnyThat(const std::vector<FitMonitor::Lidar>& lidars, Stamp now, const Test& test) {
  return std::ranges::any_of(
      lidars, [&](const FitMonitor::Lidar& lidar) { return InUse(lidar, now) && test(lidar); });
}

}  // namespace

FitMonitor::Use FitMonitor::Judge(const Scan& scan, double travelled_m) {
  const bool is_empty =
      !scan.audit || (scan.is_narrow && scan.audit->cut_short >= kLidarFit.blocked_share);
  Lidar& lidar = lidars[scan.lidar];
  const double span_s = SpanSeconds(std::exchange(lidar.last_scan, scan.time), scan.time);
  const bool another_fits = AnyThat(
      lidars, scan.time, [&lidar](const Lidar& other) { return &other != &lidar && other.fits; });
  const Verdict verdict =
      is_empty ? Verdict::kUnsure : lidar.fit.Judge(*scan.audit, span_s, travelled_m);
  const bool is_usable =
      !is_empty && scan.score >= kLidarFit.least_score && verdict != Verdict::kContradicts;

  const bool sees_map = is_usable && !lidar.fit.too_few_on_walls;
  const double change_s = sees_map ? -span_s : another_fits ? span_s : 0;
  lidar.off_map_s = std::clamp(lidar.off_map_s + change_s, 0.0, kFitMonitor.off_map_s);
  lidar.is_set_aside =
      lidar.off_map_s >= kFitMonitor.off_map_s || (lidar.is_set_aside && lidar.off_map_s > 0);
  if (lidar.is_set_aside) lidar.fit.drop.reset();

  // In an open area, the lidar may see nothing but people and other things that are on no map.
  const bool is_excused = scan.is_held_by_fixes && !is_empty && !sees_map &&
                          scan.audit->behind_walls() <= kLidarFit.poor_behind;
  if (is_excused) lidar.fit = {};
  const bool counts = !lidar.is_set_aside && !is_excused && (sees_map || !another_fits);
  const bool corrects = counts && is_usable && !lidar.fit.on_hold();
  lidar.fits = corrects && verdict == Verdict::kAgrees && !lidar.fit.objects();
  lidar.is_on_map = corrects && scan.audit->unmapped <= kFitMonitor.unmapped_share;
  if (counts) Count(verdict, span_s);
  if (counts && !is_empty) last_grid_scan = scan.time;
  if (corrects) FollowScore(scan.score, span_s, lidar.fit.usual_score);
  // A robot that has not moved since its last fix keeps that fix, even if its view is empty.
  if (corrects || (is_empty && scan.robot_stands && Confirms(scan.time))) last_fix = scan.time;
  return corrects ? Use::kCorrects : is_empty ? Use::kEmpty : Use::kNotOnGrid;
}

void FitMonitor::Count(Verdict verdict, double span_s) {
  switch (verdict) {
    case Verdict::kAgrees:
      contradicted_s = std::max(0.0, contradicted_s - kFitMonitor.healing * span_s);
      break;
    case Verdict::kContradicts:
      contradicted_s += span_s;
      break;
    case Verdict::kUnsure:
      break;
  }
}

bool FitMonitor::Confirms(Stamp now) const {
  return IsRecent(last_fix, now) && contradicted_s < kFitMonitor.doubted_s &&
         (AnyThat(
              lidars, now, [](const Lidar& lidar) { return lidar.fits; }) ||
          !AnyThat(lidars, now, [](const Lidar& lidar) { return lidar.fit.objects(); }));
}

bool FitMonitor::HasGridScans(Stamp now) const { return IsRecent(last_grid_scan, now); }

bool FitMonitor::IsInUse(std::uint32_t lidar, Stamp now) const {
  return lidar < lidars.size() && InUse(lidars[lidar], now);
}

bool FitMonitor::AnyInUse(Stamp now, std::optional<std::uint32_t> except) const {
  return AnyThat(lidars, now,
                 [&](const Lidar& lidar) { return !except || &lidar != &lidars[*except]; });
}

bool FitMonitor::AnyOnMap(Stamp now) const {
  return AnyThat(lidars, now, [](const Lidar& lidar) { return lidar.is_on_map; });
}

double FitMonitor::BestUsualScore(Stamp now) const {
  double best = 0;
  for (const Lidar& lidar : lidars) {
    if (InUse(lidar, now)) best = std::max(best, lidar.fit.usual_score);
  }
  return best;
}

bool FitMonitor::WantsCheck(std::uint32_t lidar, double travelled_m) const {
  return !lidars[lidar].is_set_aside && lidars[lidar].fit.WantsCheck(travelled_m >= next_check_m);
}

void FitMonitor::Dismiss(std::uint32_t lidar, double travelled_m) {
  if (!lidars[lidar].fit.Dismiss()) return;
  // After a long quiet stretch, the spacing starts over.
  check_spacing_m = travelled_m > next_check_m + 4 * check_spacing_m
                        ? kFitMonitor.least_check_spacing_m
                        : std::min(2 * check_spacing_m, kFitMonitor.most_check_spacing_m);
  next_check_m = travelled_m + check_spacing_m;
}

void FitMonitor::Restart() {
  for (Lidar& lidar : lidars)
    lidar = {.off_map_s = lidar.off_map_s, .is_set_aside = lidar.is_set_aside};
  *this = {.lidars = std::move(lidars)};
}

}  // namespace rumbo
