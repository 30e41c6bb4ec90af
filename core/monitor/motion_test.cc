#include "core/monitor/motion_test.h"

#include <algorithm>
#include <utility>

#include "core/estimator/motion_model.h"
#include "core/estimator/span.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr double kLeastDebt = 1e-9;

double RatioOf(double first_squared, double product, double second_squared) {
  return Square(product) > first_squared * second_squared / 2 ? product / first_squared : 0;
}

// Adds to a debt if the parties differ, and pays it off if they agree.
void Book(bool differs, double failed_in, double agreed_in, double most, double& debt) {
  debt = differs ? std::clamp(failed_in, std::max(debt, kLeastDebt), std::max(debt, most))
                 : std::max(0.0, debt - agreed_in - kLeastDebt);
}

}  // namespace

// Each party's motion since the last comparison. That of one which is not live is zero.
struct MotionTest::Step {
  bool HasPair(int other) const {
    return has[(other + 1) % kParties] && has[(other + 2) % kParties];
  }

  double span_s;
  std::array<bool, kParties> has = {};
  Vector3 turns = Vector3::Zero();
  Vector3 raw_turns = Vector3::Zero();  // Before the calibration, which a fault soon distorts.
  Twist2 wheels;
  Twist2 world;
};

// The differences, as multiples of what is tolerated, over the span in which they are largest.
struct MotionTest::Excess {
  std::array<double, kParties> turn = {};
  double travel = 0;
  std::size_t turn_span = 0;
};

MotionTest::Findings MotionTest::Add(const Totals& now, const Standing& standing,
                                     const Belief& belief) {
  const Totals then = std::exchange(last, now);
  Step step = {ToSeconds(now.time - then.time),
               {then.wheels && now.wheels, then.gyro_rad && now.gyro_rad, then.world && now.world}};
  if (then.time == 0 || 2 * step.span_s > kMotionTest.spans_s[1]) {
    spans = {};
    return {};
  }
  if (step.has[kWheels])
    step.wheels = CalibratedWheelMotion({*now.wheels - *then.wheels}, belief).travel;
  if (step.has[kWorld]) step.world = Log(Between(*then.world, *now.world));
  step.turns = {step.wheels.yaw, 0, step.world.yaw};
  if (step.has[kGyro])
    step.turns[kGyro] =
        CalibratedGyroTurn(*now.gyro_rad - *then.gyro_rad, step.span_s, 0, belief).angle_rad;

  step.raw_turns = {step.has[kWheels] ? now.wheels->yaw - then.wheels->yaw : 0,
                    step.has[kGyro] ? *now.gyro_rad - *then.gyro_rad : 0, step.world.yaw};

  Sum(step);
  const Excess excess = Compare(step, standing);
  Findings found;
  Settle(step, excess, standing, found);
  FollowDrift(step, excess, standing, found);
  FollowBias(step, found);
  separation = Separation(step, standing).cwiseMax(drift.cwiseAbs());
  if (!step.HasPair(kGyro)) {
    lag.count = 0;
    return found;
  }
  // A steady error that explains the differences ends them.
  if (FollowSkew(step, standing)) {
    found = {.askew_rad = skew.angle_rad()};
    *this = {
        .last = last, .unproved = unproved, .separation = separation, .skew = {.looseness = 1}};
    return found;
  }
  // If the gyro sides with the world, that is on time.
  const bool has_gyro = step.has[kGyro] && !IsOdd(kGyro);
  if (debts[kWheels].turn_rad > 0 && has_gyro) lag = {};
  lag.Add({step.wheels.x, step.wheels.y, step.turns[has_gyro ? kGyro : kWheels]}, step.world,
          step.span_s);
  if (const std::optional<double> lag_s = lag.Found(); lag_s > 0) {
    *this = {.last = last, .unproved = unproved};
    return {.lag_s = lag_s};
  }
  return found;
}

// The solutions on the wheels alone and on the gyro alone drift apart, until the world tells the
// heading.
void MotionTest::FollowDrift(const Step& step, const Excess& excess, const Standing& standing,
                             Findings& found) {
  const bool is_settled = IsOdd(kWheels) || IsOdd(kGyro);
  const double apart_rad = std::clamp(step.turns[kGyro] - step.turns[kWheels], -kPi, kPi);
  const double driven_m = Norm(step.wheels.x, step.wheels.y);
  if (step.HasPair(kWorld) && !is_settled) drift.y() = std::clamp(drift.y() + apart_rad, -kPi, kPi);
  drift.x() = step.has[kWorld] ? 0 : drift.x() + drift.y() * driven_m;
  if (step.has[kWorld])
    drift.y() *= standing.tells_heading || is_settled ? 0 : 1 - ShareOf(driven_m, Skew::kMemoryM);
  const bool differ = std::abs(drift.y()) > kMotionTest.noise_rad ||
                      (undecided.is_open() && excess.turn[kWorld] > 1);
  if (step.HasPair(kWorld) && differ &&
      (step.has[kWorld] || undecided.is_open() || standing.is_redundant)) {
    const double sum_rad = drift.y() != 0 ? drift.y() : spans[1].turn_apart[kWorld];
    found.heading_variance = std::clamp(sum_rad * apart_rad, 0.0, Square(kPi));
  }
}

// A difference that lasts while the robot hardly turns is a bias, and can be learned.
void MotionTest::FollowBias(const Step& step, Findings& found) const {
  if (!step.has[kWorld] || !step.has[kGyro]) return;
  const double straight = 1 / (1 + Square(2 * step.turns[kWorld] / kMotionTest.noise_rad));
  const double long_s = kMotionTest.spans_s[1];
  const double rate = std::abs(spans[1].turn_apart[step.has[kWheels] ? kWorld : kWheels]) / long_s;
  if (IsOdd(kGyro)) {
    found.bias_step_rad_per_s = straight * (step.turns[kGyro] - step.turns[kWorld]) / 2;
  } else if (!IsOdd(kWheels) && rate > kMotionTest.bias_step_rad_per_s) {
    found.bias_variance = straight * Square(rate) * step.span_s / long_s;
  }
}

// Returns whether the skew has lasted long enough to be a turned mount.
bool MotionTest::FollowSkew(const Step& step, const Standing& standing) {
  const MotionTestParams& params = kMotionTest;
  double beyond_rad = kPi;
  for (const Party party : {kWheels, kGyro}) {
    const double apart_rad = step.turns[kWorld] - step.turns[party];
    if (step.has[party] && !IsOdd(party) && std::abs(apart_rad) < std::abs(beyond_rad))
      beyond_rad = apart_rad;
  }
  // Wheels that have lied lately can only show a creep.
  const double most_rad = beyond_rad == kPi    ? 0
                          : standing.is_steady ? kPi
                                               : params.creep_rad_per_s * step.span_s;
  skew.Add(step.wheels, step.world, std::clamp(beyond_rad, -most_rad, most_rad), params.askew_rad);

  const double angle_rad = std::abs(skew.angle_rad());
  const bool has_heading = standing.tells_heading;
  if (!has_heading && 2 * standing.sigma_rad > params.proof_rad) unproved.travel_m = params.proof_m;
  const bool may_be_wheels = skew.may_be_reversal() || (!has_heading && IsOdd(kWheels));
  if (!may_be_wheels || !has_heading)
    separation[1] = std::max(
        separation[1],
        (1 + params.share) * (angle_rad - params.noise_rad * (params.share + skew.turned_rad)));
  // A mount that has moved may go on moving, which does not show while the robot turns.
  separation[1] = std::max(separation[1], skew.looseness * skew.turned_rad * params.share / 2);
  // The robot would have had to slide sideways by half of the proof.
  const bool has_lasted = skew.lasted_m * std::min(2 * angle_rad, 1.0) >
                              params.proof_m + 2 * kGlitchSigmas * standing.sigma_m &&
                          std::abs(skew.direction) > 1 - Square(params.share);
  return has_lasted && (!may_be_wheels ||
                        (!has_heading && unproved.travel_m > 0 && debts[kWheels].turn_rad == 0));
}

void MotionTest::Sum(const Step& step) {
  const Vector3& turn = step.turns;
  const std::array apart = {turn[kWorld] - turn[kGyro], turn[kWorld] - turn[kWheels],
                            turn[kGyro] - turn[kWheels]};
  const double has_travel = step.HasPair(kGyro) ? 1 : 0;
  for (std::size_t i = 0; Span& span : spans) {
    const double kept = kMotionTest.spans_s[i] / (kMotionTest.spans_s[i] + step.span_s);
    for (int other = 0; other < kParties; ++other)
      span.turn_apart[other] = std::clamp(
          kept * span.turn_apart[other] + (step.HasPair(other) ? apart[other] : 0), -kPi, kPi);
    span.wheels_way = kept * span.wheels_way + has_travel * Vector2(step.wheels.x, step.wheels.y);
    span.world_way = kept * span.world_way + has_travel * Vector2(step.world.x, step.world.y);
    span.turned_rad = std::min(kept * span.turned_rad + turn.cwiseAbs().maxCoeff(), 2 * kPi);
    span.travelled_m = kept * span.travelled_m + std::max(Norm(step.wheels.x, step.wheels.y),
                                                          Norm(step.world.x, step.world.y));
    ++i;
  }
  const bool differ = undecided.is_open() || std::ranges::any_of(debts, &Debt::is_open);
  const double kept = differ ? 1 / (1 + turn.cwiseAbs().minCoeff() / kPi) : 0.5;
  if (!IsOdd(kWorld)) turns = kept * turns + step.raw_turns * step.raw_turns.transpose();
  const Vector2 travel = has_travel * Vector2(step.wheels.x, step.world.x);
  travels = (differ ? 1 / (1 + travel.norm() / kPi) : 0.5) * travels + travel * travel.transpose();
}

MotionTest::Excess MotionTest::Compare(const Step& step, const Standing& standing) const {
  const MotionTestParams& params = kMotionTest;
  const double moment = (kMomentS + standing.jitter_s) / step.span_s;
  Excess excess;
  double worst = 0;
  for (std::size_t i = 0; i < spans.size(); ++i) {
    const Span& span = spans[i];
    const double rate_rad = step.turns.cwiseAbs().maxCoeff();
    const double change_rad =
        std::abs(rate_rad - span.turned_rad * step.span_s / params.spans_s[i]);
    const double of_turn = params.noise_rad + moment * (change_rad + params.share * rate_rad);
    const double of_wheels =
        params.share * span.turned_rad + params.veer_rad_per_m * span.travelled_m;
    for (int other = 0; other < kParties; ++other) {
      if (!step.HasPair(other)) continue;
      const double ratio = std::abs(span.turn_apart[other]) /
                           (of_turn + (other == kWheels ? of_wheels / 2 : of_wheels) +
                            (other == kWorld ? 0 : kLikelySigmas * standing.sigma_rad));
      excess.turn[other] = std::max(excess.turn[other], ratio);
      if (ratio > std::exchange(worst, std::max(worst, ratio))) excess.turn_span = i;
    }
    const double of_travel = params.noise_m + kLikelySigmas * standing.sigma_m +
                             params.share * (span.travelled_m + kTurnLeverM * span.turned_rad) +
                             moment * std::max(std::abs(step.wheels.x), std::abs(step.world.x));
    // A world that has no heading of its own shows only how far the robot went, and whether
    // forwards.
    const double along_m =
        standing.tells_heading
            ? span.world_way.x()
            : std::copysign(span.world_way.norm(), span.world_way.x() + span.wheels_way.x() / 2);
    const double own_m = standing.tells_heading
                             ? span.wheels_way.x()
                             : std::copysign(span.wheels_way.norm(), span.wheels_way.x());
    if (step.HasPair(kGyro))
      excess.travel = std::max(excess.travel, std::abs(along_m - own_m) / of_travel);
  }
  return excess;
}

// The one whose removal leaves the others in agreement. Of two, the world is believed. If
// there is none, this gives kParties.
MotionTest::Party MotionTest::OddInTurn(const Step& step, const Excess& excess,
                                        const Standing& standing) const {
  if (std::abs(step.turns[kGyro]) > kMotionTest.fastest_rad_per_s * step.span_s) return kGyro;
  if (!step.has[kWorld]) return kParties;
  if (!step.has[kGyro] || lag.lag_s > 0) return kWheels;
  if (!step.has[kWheels]) return kGyro;
  const auto& sums = spans[excess.turn_span].turn_apart;
  const double of_gyro = std::abs(sums[kWheels]);
  const double of_wheels = std::abs(sums[kGyro]);
  const double between = std::abs(sums[kWorld]);
  if (between < kMotionTest.share * std::min(of_gyro, of_wheels))
    return standing.is_one_lidar ? kWorld : kParties;
  // Fixes show a heading only as the robot drives on. Until then the world follows the gyro.
  if (std::abs(of_gyro - of_wheels) <
          kLikelySigmas * standing.sigma_rad + kMotionTest.share * between ||
      (!standing.tells_heading && !undecided.is_open() && !IsOdd(kGyro) && !IsOdd(kWheels)))
    return kParties;
  return of_gyro > of_wheels ? kGyro : kWheels;
}

void MotionTest::Settle(const Step& step, const Excess& excess, const Standing& standing,
                        Findings& found) {
  const MotionTestParams& params = kMotionTest;
  const std::array was_odd = {IsOdd(kWheels), IsOdd(kGyro), IsOdd(kWorld)};
  const bool turns_differ = std::ranges::max(excess.turn) > 1;
  const Party odd = turns_differ ? OddInTurn(step, excess, standing) : kParties;
  const Span& span = spans[0];
  for (const Party party : {kWheels, kGyro, kWorld}) {
    // The motion is the others', as a party that is frozen shows none.
    const Party other = party != kWorld && step.has[kWorld] ? kWorld
                        : party != kGyro && step.has[kGyro] ? kGyro
                                                            : kWheels;
    const double turn_rad = std::abs(step.turns[other]);
    const bool is_tested =
        step.has[other] && (step.has[party] || party == kWorld) && other != party;
    const bool agrees =
        is_tested && excess.turn[kParties - party - other] < 1 &&
        (party == kWorld ||
         std::abs(step.turns[party] - step.turns[other]) <
             params.noise_rad / 2 + (params.share + standing.jitter_s / step.span_s) * turn_rad);
    const bool is_odd = odd == party;
    if (is_odd || agrees)
      Book(is_odd, party == kGyro || turn_rad / step.span_s > params.share ? params.proof_rad : 0,
           turn_rad, params.proof_rad, debts[party].turn_rad);
    if (!step.has[party] && party != kWorld) debts[party] = {};
  }
  if (step.has[kWheels]) {
    const double travel_m = std::abs(step.wheels.x);
    const bool agrees =
        !step.has[kWorld] ||
        std::abs(step.world.x - step.wheels.x) <
            params.noise_m / 2 + kLikelySigmas * standing.sigma_m + params.share * travel_m;
    if (excess.travel > 1 || agrees)
      Book(excess.travel > 1, std::abs(span.world_way.x()), travel_m, params.proof_m / 2,
           debts[kWheels].travel_m);
  }
  const bool is_settled = !step.HasPair(kWorld) || IsOdd(kWheels) || IsOdd(kGyro);
  Book(excess.turn[kWorld] > 1,
       std::min(std::abs(step.turns[kWheels]), std::abs(step.turns[kGyro])),
       std::abs(step.turns[kWheels]), params.proof_rad, undecided.turn_rad);
  if (is_settled) undecided = {};
  if (step.HasPair(kGyro) && standing.is_redundant && standing.fits_well && unproved.turn_rad > 0) {
    // One party that turns the same way is enough.
    const bool by_gyro = step.has[kGyro] && !IsOdd(kGyro) &&
                         step.turns[kGyro] * step.world.yaw > step.wheels.yaw * step.world.yaw;
    const double theirs = step.turns[by_gyro ? kGyro : kWheels];
    // On a straight way both turns are noise, which must not add up to a verdict.
    const double common = std::min(std::abs(step.world.yaw), std::abs(theirs));
    const double agreed =
        common > standing.sigma_rad ? std::copysign(common, step.world.yaw * theirs) : 0;
    unproved.turn_rad = std::clamp(unproved.turn_rad - agreed, 0.0, 2 * params.proof_rad);
  }
  if (step.HasPair(kGyro) && !IsOdd(kWheels) && !IsOdd(kWorld)) {
    Book(false, 0, excess.travel < 0.5 ? std::abs(step.world.x) : 0, 0, unproved.travel_m);
  }
  odd_s = IsOdd(kWheels) ? odd_s + step.span_s : 0;
  for (const Party party : {kWheels, kGyro, kWorld}) {
    if (IsOdd(party) && !was_odd[party]) found.newly_odd = party;
  }
  if (found.newly_odd == kWorld) found.turn_back_rad = -spans[1].turn_apart[kWheels];
}

Vector2 MotionTest::Separation(const Step& step, const Standing& standing) const {
  if (may_be_mirrored()) return {0, kPi};
  if (!IsOdd(kWheels)) return Vector2::Zero();
  if (!step.has[kWorld]) return separation;
  const double apart_m = (spans[1].world_way - spans[1].wheels_way).norm();
  if (!standing.is_redundant) return {(spans[0].world_way - spans[0].wheels_way).norm(), 0};
  // Scans that fit can only be wrong by their mount or their clock, and only until those are
  // proved. A gyro that sides with them settles it.
  if (step.has[kGyro] && debts[kWheels].turn_rad > 0) return Vector2::Zero();
  const bool may_be_turned = unproved.travel_m > 0 && TravelRatio() < 0;

  if (may_be_turned) return {apart_m, kPi};
  return {unproved.travel_m > 0 && odd_s < kMotionTest.spans_s[1] ? apart_m : 0, 0};
}

void MotionTest::NoteOddReading(std::optional<double> turn_rad) {
  if (!turn_rad || std::abs(*turn_rad) > kMotionTest.noise_rad)
    debts[kWorld].turn_rad = kMotionTest.proof_rad;
}

double MotionTest::TurnRatio(Party first, Party second) const {
  return RatioOf(turns(first, first), turns(first, second), turns(second, second));
}

double MotionTest::TravelRatio() const {
  return RatioOf(travels(0, 0), travels(0, 1), travels(1, 1));
}

}  // namespace rumbo
