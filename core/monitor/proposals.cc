#include "core/monitor/proposals.h"

#include <algorithm>

#include "core/estimator/steady_errors.h"
#include "core/monitor/motion_test.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

// What the reading counts for that has just shown a place nearby.
constexpr double kFirstViews = 3;
constexpr double kOffBeat = 0.1;  // The share of a period by which a stamp may miss its turn.
constexpr double kExcusable = kOdds.jumped - kOdds.shoved;

void AddRemount(const Hearing& hearing, const Pose2& pose, const Adjustment& adjustment,
                double prior, double excusable, double views, Places& places) {
  Places::Standard standard = hearing.standard;
  standard.views = views;
  places.Add(Places::Try(hearing.witness,
                         {.pose = pose,
                          .covariance = hearing.prediction.covariance,
                          .prior = prior + excusable,
                          .remount = {{hearing.nature.source, adjustment}},
                          .excusable = excusable,
                          .margin = std::max(prior / 2, 1.0)},
                         standard));
}

void ProposeKnock(const Hearing& hearing, const Pose2& shown, double views, Places& places) {
  const Predictor& predictor = hearing.predictor;
  const double turn_rad = WrapAngle(shown.yaw - hearing.prediction.pose.yaw);
  const Pose2 pivot = {hearing.nature.mount.x, hearing.nature.mount.y, 0};
  const Pose2 pose = shown * pivot * Pose2{0, 0, -turn_rad} * Inverse(pivot);
  if (std::abs(turn_rad) <= kPlaces.same_rad ||
      !IsWithinGate(pose, hearing.prediction, kGlitchSigmas))
    return;
  // A given pose must be as far off for it as for any other place.
  const Prediction& prediction = hearing.prediction;
  const double moved = hearing.testimony.usual_score > 0
                           ? 0
                           : CalmPrior(SquaredSigmas(Minus(pose, prediction.pose),
                                                     prediction.covariance + kFitSlack));
  Adjustment turned = hearing.nature.applied;
  turned.yaw_rad += turn_rad;
  // A mount that has been off may snap back. Any other knock is told only against steady odometry.
  const bool returns = 2 * std::abs(turned.yaw_rad) < std::abs(hearing.nature.applied.yaw_rad);
  const double wheels_rad_per_s = predictor.wheels.last_velocity.yaw;
  const bool agree =
      !predictor.UsesWheels(predictor.time) ||
      std::abs(predictor.velocity.value.yaw - wheels_rad_per_s) < kMotionTest.proof_rad;
  if (!returns && !(hearing.is_steady && agree)) return;
  // For the robot itself to have turned, both the wheels and the gyro must have missed it.
  const bool is_attested = predictor.UsesGyro(predictor.time, predictor.time) &&
                           std::abs(wheels_rad_per_s) < 2 * kMotionTest.noise_rad;
  AddRemount(hearing, pose, turned, moved + kOdds.remounted / (is_attested || returns ? 2 : 1),
             kExcusable, views, places);
}

// A sensor that sends old readings shows a place where the robot has been. That is as good an
// explanation as that the robot was carried back there.
void ProposeEcho(const Hearing& hearing, const Place& shown, double views, Places& places) {
  const Predictor& predictor = hearing.predictor;
  const Pose2& present = hearing.prediction.pose;
  Adjustment delayed = hearing.nature.applied;
  const auto back = [&](double ago_s) { return predictor.trail.Back(ago_s, {}); };
  const Pose2 target = Between(present, shown.pose) * back(delayed.delay_s);
  double least_m = 2 * kPlaces.same_m;
  for (int i = 1; i * kPlaces.same_s < kSteady.delay.most; ++i) {
    const double off_m = WeightedTravel(Log(Between(target, back(i * kPlaces.same_s))));
    if (off_m >= least_m) continue;
    least_m = off_m;
    delayed.delay_s = i * kPlaces.same_s;
  }
  if (delayed.delay_s - hearing.nature.applied.delay_s < ToSeconds(kSensorTimeout)) return;
  AddRemount(hearing, present, delayed, kOdds.shoved, shown.prior - kOdds.shoved, views, places);
}

}  // namespace

bool IsWithinGate(const Pose2& pose, const Prediction& prediction, double sigmas) {
  return IsSamePose(pose, prediction.pose) ||
         SquaredSigmas(Minus(pose, prediction.pose), prediction.covariance + kFitSlack) <
             Square(sigmas);
}

Place Propose(const Hearing& hearing, const Proposal& proposal, double views, Places& places) {
  Places::Standard standard = hearing.standard;
  standard.views = hearing.is_vouched ? 0 : views;
  Place place = Places::Try(hearing.witness, {proposal.pose, proposal.covariance}, standard);
  place.margin = kOdds.decisive;
  if (!hearing.has_pose) {
    places.Add(place);
    return place;
  }
  if (IsSamePose(place.pose, hearing.fit.pose)) return place;
  // The present pose has paid a prior too, for as far as its fit has taken it from the prediction.
  const Pose2& from = hearing.prediction.pose;
  const Matrix3 covariance = hearing.prediction.covariance + kFitSlack;
  const double jump = SquaredSigmas(Minus(place.pose, from), covariance);
  const double fitted = SquaredSigmas(Minus(hearing.fit.pose, from), covariance);
  place.prior = std::max(CalmPrior(jump) - CalmPrior(fitted), -kOdds.decisive);
  if (place.prior >= 0) place.shift = Minus(place.pose, from);
  if (place.prior < 0 && place.cost > hearing.testimony.misfit.cost() + 2 * kPlaces.sure_cost)
    return place;
  place.excusable = std::max(place.prior - ShockedPrior(jump) + ShockedPrior(fitted), 0.0);
  place.apart_m = Distance(place.pose, from);
  if (IsNearby(place.pose, from))
    place.margin = std::max(1.0, (place.prior - place.excusable) / kOdds.tail);
  places.Add(place);
  if (IsLidar(hearing.nature.source) && place.cost < kLikelihood.neutral)
    ProposeKnock(hearing, place.pose, standard.views, places);
  if (place.cost < kPlaces.sure_cost && hearing.is_steady &&
      hearing.nature.source != kLandmarksSource && hearing.predictor.UsesWheels(hearing.now.time))
    ProposeEcho(hearing, place, standard.views, places);
  return place;
}

std::optional<Pose2> ProposeNearby(const Hearing& hearing, Places& places) {
  const Prediction& prediction = hearing.prediction;
  const Testimony& testimony = hearing.testimony;
  const double views =
      (hearing.standard.present ? kFirstViews : 1) * hearing.nature.view * testimony.telling();
  std::optional<Pose2> clean;
  const auto propose = [&](const Proposal& proposal) {
    if (const Place place = Propose(hearing, proposal, views, places);
        place.cost < kPlaces.sure_cost)
      clean = place.pose;
  };
  if (hearing.far_fit) propose({*hearing.far_fit, prediction.covariance + kJumpSpread});
  // A fit from an uncertain prediction may have been drawn to things that are on no map.
  if (Distance(hearing.fit.pose, prediction.pose) > 2 * kPlaces.same_m &&
      hearing.fit.score < kTestimony.clear_score + kTestimony.floor)
    propose({prediction.pose, kFitSlack});
  if (IsLidar(testimony.source) && hearing.standard.present &&
      hearing.fit.score < kTestimony.clear_score * testimony.usual_score)
    ProposeMirrored(hearing, places);
  // Beams that end beyond the map's edge are excused. Otherwise a robot that leaves the map would
  // be pulled back onto it.
  const double score =
      hearing.fit.score + (testimony.checked == hearing.now.time ? testimony.misfit.unknown : 0);
  for (const Proposal& proposal : hearing.witness.Propose(prediction, score, testimony.usual_score))
    propose(proposal);
  return clean;
}

// A delay grows only while the readings pause, and by just that time.
void ProposeDelay(const Hearing& hearing, Places& places) {
  const Prediction& prediction = hearing.prediction;
  const Adjustment& applied = hearing.nature.applied;
  const double gap_s = hearing.gap_s;
  Adjustment delayed = applied;
  delayed.delay_s = gap_s > 0 ? applied.delay_s + gap_s : 0;
  if ((gap_s == 0 && !hearing.far_fit && hearing.testimony.doubt == 0) ||
      hearing.nature.source == kLandmarksSource || delayed.delay_s > kSteady.delay.most ||
      std::abs(delayed.delay_s - applied.delay_s) < kPlaces.same_s)
    return;
  const ScanFit fit = hearing.witness.Fit(prediction.pose, prediction.covariance, delayed);
  if (fit.score < std::max(hearing.fit.score - kMultiStart.margin, kTestimony.least_score)) return;
  const auto strain = [&](const Pose2& pose) {
    const Matrix3 since_last = prediction.covariance / Square(2) + kFitSlack;
    return std::min(SquaredSigmas(Minus(pose, prediction.pose), since_last) / 2,
                    2 * kOdds.decisive);
  };
  const double on_time = hearing.fit.score < kTestimony.clear_score * fit.score
                             ? 2 * kOdds.decisive
                             : strain(hearing.far_fit.value_or(hearing.fit.pose));
  const double lead = on_time - strain(fit.pose);
  // After a long silence, a sensor is far likelier to go on with the present. Odometry that is not
  // steady may look like either.
  if (lead <= (gap_s > kTestimony.unfit_s || !hearing.is_steady ? 1 : -1)) return;
  // A gap of whole periods may be readings that were dropped.
  const Cadence& cadence = hearing.testimony.cadence;
  const bool is_attested =
      gap_s > 0 && std::abs(std::remainder(gap_s / cadence.period_s, 1)) > kOffBeat;
  AddRemount(hearing, prediction.pose, delayed, kOdds.remounted / (is_attested ? 2 : 1) - lead,
             gap_s > 0 ? 0 : kExcusable, hearing.is_vouched ? 0 : kFirstViews * hearing.nature.view,
             places);
}

// The readings fit as well either way. Only the robot's motion tells, as it changes.
void ProposeOnTime(const Hearing& hearing, Places& places) {
  Adjustment on_time = hearing.nature.applied;
  const double delay_s = std::exchange(on_time.delay_s, 0);
  if (delay_s < kVelocitySpanS || hearing.is_vouched ||
      !(hearing.far_fit || hearing.prediction.doubts_odometry()))
    return;
  AddRemount(hearing, hearing.prediction.pose * hearing.predictor.trail.Back(delay_s, {}), on_time,
             kOdds.remounted, kExcusable, 0, places);
}

void ProposeMirrored(const Hearing& hearing, Places& places) {
  Adjustment mirrored = hearing.nature.applied;
  mirrored.is_mirrored = !mirrored.is_mirrored;
  const Prediction& prediction = hearing.prediction;
  if (hearing.witness.Fit(prediction.pose, prediction.covariance, mirrored).score >
      hearing.fit.score)
    AddRemount(hearing, prediction.pose, mirrored, kOdds.remounted, kExcusable, 1, places);
}

}  // namespace rumbo
