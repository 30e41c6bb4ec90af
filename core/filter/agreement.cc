#include "core/filter/agreement.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

using Blame = Agreement::Blame;

bool IsAbout(double ratio, double expected) {
  return ratio > expected / kAgreement.ratio_within && ratio < expected * kAgreement.ratio_within;
}

bool IsReversed(const Agreement::Pair& pair) {
  return IsAbout(pair.scale(), 1) && std::abs(pair.angle_rad()) > 0.9 * kPi;
}

}  // namespace

void Agreement::Pair::Add(const Point2& first, const Point2& second,
                          const AgreementParams::Quantity& quantity) {
  const double larger = std::max(Norm(first.x, first.y), Norm(second.x, second.y));
  const double apart = Norm(first.x - second.x, first.y - second.y);
  const double motion = std::min(larger, quantity.most);
  if (apart <= kAgreement.differing_share * larger) {
    agreeing = std::min(agreeing + (differing == 0 ? motion : 0), quantity.verified);
    differing = std::max(0.0, differing - motion);
  } else if (apart > quantity.noise) {
    const double kept = differing == 0 ? 0 : 1 - motion / (2 * quantity.decisive);
    product = {kept * product.x + first.x * second.x + first.y * second.y,
               kept * product.y + first.x * second.y - first.y * second.x};
    first_squared = kept * first_squared + Square(first.x) + Square(first.y);
    second_squared = kept * second_squared + Square(second.x) + Square(second.y);
    // If one source lags, the two differ in one direction as a motion begins, and in the opposite
    // one as it ends. Those differences cancel.
    const Point2 way = {second.x - first.x, second.y - first.y};
    const bool takes_back = !contradict && differing > 0 && larger < 2 * quantity.decisive &&
                            way.x * first_way.x + way.y * first_way.y < 0;
    if (differing == 0) first_way = way;
    differing = std::clamp(differing + (takes_back ? -motion : motion), 0.0, 2 * quantity.decisive);
  }
  contradict = differing >= quantity.decisive || (contradict && differing > 0);
}

double Agreement::Pair::scale() const {
  // Two motions that hardly correlate have no meaningful ratio.
  const double both = Norm(product.x, product.y);
  return Square(both) > first_squared * second_squared / 2 ? both / first_squared : 0;
}

double Agreement::Pair::angle_rad() const { return std::atan2(product.y, product.x); }

bool Agreement::IsDue(Stamp now, bool stamps_are_rough) const {
  return ToSeconds(now - last.time) >=
         (stamps_are_rough ? kAgreement.rough_span_s : kAgreement.least_span_s);
}

void Agreement::Add(const Totals& now) {
  const Totals then = std::exchange(last, now);
  const double span_s = ToSeconds(now.time - then.time);
  if (then.time == 0 || span_s > kAgreement.most_span_s) return;
  std::optional<Twist2> wheels;
  std::optional<double> gyro;
  std::optional<Twist2> scans;
  if (then.wheels && now.wheels) wheels = *now.wheels - *then.wheels;
  if (then.gyro_rad && now.gyro_rad) gyro = *now.gyro_rad - *then.gyro_rad;
  if (then.scans && now.scans) scans = Log(Between(*then.scans, *now.scans));

  const AgreementParams::Quantity& turn = kAgreement.turn_rad;
  if (wheels && gyro) wheels_gyro.Add({wheels->yaw, 0}, {*gyro, 0}, turn);
  if (gyro && scans) gyro_scans.Add({*gyro, 0}, {scans->yaw, 0}, turn);
  if (wheels && scans) {
    wheels_scans.Add({wheels->yaw, 0}, {scans->yaw, 0}, turn);
    travel.Add({wheels->x, wheels->y}, {scans->x, scans->y}, kAgreement.travel_m);
    lag.Add(*wheels, *scans, span_s);
    probation.Add(Witnessed(*wheels, gyro), *scans);
  }
  // Once a source has stopped, its old contradictions are forgotten.
  if (!now.gyro_rad && !blames_gyro()) wheels_gyro = gyro_scans = {};
  if (!now.wheels) {
    wheels_gyro = wheels_scans = travel = {};
    lag = {};
    probation = {};
  }
  if (!scans && now.scans && (finding != Blame::kNone || blames_gyro())) return;
  const auto has_voted = [this] {
    return blames_gyro() || (blames_wheels() && wheels_gyro.contradict);
  };
  const bool had_voted = has_voted();
  gyro_finding = DecideOnGyro();
  finding = Decide(gyro && !blames_gyro(), scans.has_value());
  if (has_voted() && !had_voted) probation.Excuse();
  // If both the wheels and the gyro contradict the scans, it may be the scans that are wrong.
  if (blames_wheels() && blames_gyro() && gyro_finding != Blame::kGyroInDegrees)
    probation.Begin({});
}

// The motion that scans on probation must agree with.
Twist2 Agreement::Witnessed(const Twist2& wheels, std::optional<double> gyro_rad) const {
  // Wheels that seem swapped may as well be reversed, under a lidar that is turned round.
  const bool is_ambiguous = finding == Blame::kWheelsSwapped && probation.doubts_mount;
  Twist2 motion = wheels * (finding == Blame::kWheelsReversed ? -1 : is_ambiguous ? 0 : 1);
  if (blames_wheels() && gyro_rad) motion.yaw = *gyro_rad;
  // Swapped wheels and a lidar that is upside down outvote a sound gyro.
  if (gyro_finding == Blame::kGyroReversed && probation.doubts_mount) motion.yaw = 0;
  return motion;
}

Agreement::Blame Agreement::DecideOnGyro() const {
  // A gyro in degrees has its bias multiplied too, so the ratio of the turns is not exact. Their
  // sizes are compared instead.
  constexpr double kLeastRatio = Square(180 / kPi / kAgreement.ratio_within);
  const bool in_degrees =
      (wheels_gyro.contradict &&
       wheels_gyro.second_squared > kLeastRatio * wheels_gyro.first_squared) ||
      (gyro_scans.contradict && gyro_scans.first_squared > kLeastRatio * gyro_scans.second_squared);
  if (!last.wheels || blames_wheels()) {
    // Scans that fit a map or each other are rarely wrong.
    if (!gyro_scans.contradict) return Blame::kNone;
    return in_degrees      ? Blame::kGyroInDegrees
           : blames_gyro() ? gyro_finding
                           : Blame::kGyroDisagrees;
  }
  if (!wheels_gyro.contradict) return Blame::kNone;
  if (in_degrees) return Blame::kGyroInDegrees;
  // Scans alone cannot clear a gyro that was blamed, because they may have gone wrong since.
  if (gyro_scans.differing <= wheels_scans.differing + kAgreement.turn_rad.most)
    return gyro_finding;
  return IsReversed(wheels_gyro) ? Blame::kGyroReversed : Blame::kGyroDisagrees;
}

Agreement::Blame Agreement::Decide(bool has_gyro, bool has_scans) const {
  if (lag.Found()) return Blame::kLidarOnAnotherClock;
  // Three sources vote on the turn.
  if (has_gyro && wheels_scans.contradict && gyro_scans.contradict && !wheels_gyro.contradict)
    return IsReversed(gyro_scans) ? Blame::kLidarUpsideDown : Blame::kLidarDisagrees;
  // No fault of the wheels makes a robot seem to drive at an angle, so the lidar's mount is
  // suspect.
  const bool is_turned = travel.contradict && IsAbout(travel.scale(), 1) &&
                         std::abs(travel.angle_rad()) > kAgreement.least_mount_error_rad;
  if (is_turned && !IsReversed(travel)) return Blame::kWheelsOrLidarTravel;
  if (has_gyro && wheels_gyro.contradict &&
      wheels_scans.differing > gyro_scans.differing + kAgreement.turn_rad.most) {
    if (!IsReversed(wheels_gyro)) return Blame::kWheelsDisagree;
    return travel.differing > 0 && IsReversed(travel) ? Blame::kWheelsReversed
                                                      : Blame::kWheelsSwapped;
  }
  if (has_gyro && wheels_gyro.contradict && !has_scans) return Blame::kWheelsOrGyro;
  // Scans that fit a map or each other are rarely wrong, unless the lidar is described wrongly. In
  // that case they would never have agreed with the wheels.
  if (wheels_scans.contradict && !has_gyro) {
    const bool is_new = wheels_scans.agreeing >= kAgreement.turn_rad.verified;
    return !is_new && IsReversed(wheels_scans) ? Blame::kWheelsOrLidarTurn : Blame::kWheelsDisagree;
  }
  if (!travel.contradict) return Blame::kNone;
  if (is_turned && travel.agreeing < kAgreement.travel_m.verified)
    return Blame::kWheelsOrLidarTravel;
  return IsReversed(travel) ? Blame::kWheelsReversed : Blame::kWheelsDisagree;
}

bool Agreement::blames_wheels() const {
  return finding == Blame::kWheelsSwapped || finding == Blame::kWheelsReversed ||
         finding == Blame::kWheelsDisagree;
}

bool Agreement::blames_lidar() const {
  return finding == Blame::kLidarUpsideDown || finding == Blame::kLidarOnAnotherClock ||
         finding == Blame::kLidarDisagrees;
}

bool Agreement::doubts_lidar() const {
  return blames_lidar() || finding == Blame::kWheelsOrLidarTurn ||
         finding == Blame::kWheelsOrLidarTravel;
}

}  // namespace rumbo
