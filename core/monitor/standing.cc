// What the monitor's evidence says of the present pose. None of it changes anything.

#include <algorithm>

#include "core/monitor/monitor.h"

namespace rumbo {

const Testimony* Monitor::Find(Source source) const {
  const auto found = std::ranges::find(testimonies, source, &Testimony::source);
  return found == testimonies.end() ? nullptr : &*found;
}

double Monitor::Worst(double Testimony::* measure, Stamp now) const {
  double most = 0;
  std::optional<double> least;
  for (const Testimony& testimony : testimonies) {
    const double value = testimony.*measure;
    const bool has_tested =
        testimony.checked != 0 || testimony.is_used || IsFixSensor(testimony.source);
    if (has_tested && !testimony.is_left_out()) most = std::max(most, value);
    if (testimony.Vouches(now)) least = std::min(least.value_or(value), value);
  }
  return least.value_or(most);
}

bool Monitor::IsLost(Stamp now) const {
  const Place* best = places.Best();
  const bool is_outweighed =
      best != nullptr && best->weight() > 2 * kOdds.decisive && !IsNearby(best->pose, last.pose);
  return has_pose && (is_outweighed || Doubt(now) > kOdds.lost + kOdds.decisive / 2);
}

bool Monitor::AnyVouches(Stamp now, std::optional<Source> except) const {
  return std::ranges::any_of(testimonies, [&](const Testimony& testimony) {
    return testimony.source != except && testimony.Vouches(now);
  });
}

bool Monitor::IsOnGrid(Stamp now) const {
  return std::ranges::any_of(testimonies, [now](const Testimony& testimony) {
    return IsLidar(testimony.source) && testimony.Vouches(now) && testimony.misfit.is_on_map();
  });
}

double Monitor::SlipSince(Source source, Stamp now) const {
  const Testimony* testimony = Find(source);
  if (testimony == nullptr || !testimony->is_used || AnyVouches(now, source)) return 0;
  const double since_s = ToSeconds(now - testimony->cadence.heard);
  const bool is_next =
      since_s < std::min(testimony->cadence.period_s, kMomentum.steady_s) + kPlaces.same_s;
  return is_next ? momentum.SlipWithin(since_s) : 0;
}

MotionTest::Standing Monitor::StandingAt(Stamp now, const Matrix3& covariance) const {
  MotionTest::Standing standing = {.sigma_m = std::sqrt(std::max(0.0, covariance(0, 0))),
                                   .sigma_rad = std::sqrt(std::max(0.0, covariance(2, 2))),
                                   .is_steady = is_steady()};
  int fixes = 0;
  int lidars = 0;
  int used = 0;
  for (const Testimony& testimony : testimonies) {
    if (!testimony.IsLive(now)) continue;
    standing.jitter_s = std::max(standing.jitter_s, testimony.cadence.jitter_s);
    if (!testimony.is_used) continue;
    standing.tells_heading |= testimony.tells_heading;
    standing.fits_well &=
        testimony.last_score > kTestimony.clear_score || !IsLidar(testimony.source);
    fixes += IsFixSensor(testimony.source) ? 1 : 0;
    lidars += IsLidar(testimony.source) ? 1 : 0;
    ++used;
  }
  // With none in use, scans were matched to earlier scans.
  standing.is_redundant = used > fixes || used == 0;
  standing.tells_heading |= standing.is_redundant;
  standing.is_one_lidar = lidars <= 1 && used == lidars;
  // A pose that fits poorly is only as good a witness as its rivals are close.
  if (!standing.fits_well) {
    standing.sigma_m += std::min(separation[0], kNearby.radius_m) / kLikelySigmas;
    standing.sigma_rad += separation[1] / kLikelySigmas;
  }
  return standing;
}

Integrity Monitor::IntegrityAt(Stamp now, double travelled_m) const {
  Integrity integrity = {.has_pose = has_pose || was_lost,
                         .is_outweighed = !HoldsPose(now),
                         .may_be_anywhere = Doubt(now) > kOdds.lost - kOdds.decisive,
                         .is_measured = IsRecent(measured, now),
                         .separation = separation.cwiseMax(motion.separation),
                         .pull_m = pull.bound_m};
  integrity.separation[0] += separation[1] * (travelled_m - last.travelled_m);
  const bool is_heading_held = (motion.last.gyro_rad && !motion.IsOdd(MotionTest::kGyro)) ||
                               std::ranges::any_of(testimonies, [now](const Testimony& each) {
                                 return each.Vouches(now) && each.tells_heading;
                               });
  for (const Testimony& testimony : testimonies) {
    if (!testimony.IsLive(now)) continue;
    // Positions say nothing for a heading that a lidar contradicts, if the wheels may be at fault.
    if (!is_heading_held && testimony.doubt > kOdds.lost && IsLidar(testimony.source))
      integrity.separation[1] = kPi;
    // How far its readings lie from the solution that the others have a part in. With no others,
    // two in a row must lie elsewhere.
    const Vector2 apart =
        AnyVouches(now, testimony.source)
            ? Vector2(testimony.residual.head<2>().norm(), std::abs(testimony.residual.z()))
            : testimony.dissent.cwiseMin(testimony.dissent_before);
    integrity.separation = integrity.separation.cwiseMax(apart);
    // If it has never fitted the pose, only the motion can show that it is the one at fault.
    if (IsLidar(testimony.source) && testimony.usual_score == 0 &&
        Worst(&Testimony::shock, now) > kTestimony.floor)
      integrity.separation = integrity.separation.cwiseMax(testimony.dissent);
    // The stamps of a burst do not tell when within the pause each reading was made.
    if (const double unknown_s = testimony.cadence.burst_s - testimony.cadence.period_s;
        testimony.is_used && unknown_s > 0) {
      const Twist2& velocity = momentum.reckoned_velocity;
      integrity.separation = integrity.separation.cwiseMax(
          unknown_s * Vector2(Norm(velocity.x, velocity.y), std::abs(velocity.yaw)));
    }
  }
  return integrity;
}

}  // namespace rumbo
