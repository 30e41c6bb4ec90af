// A reading's way through the monitor. What can be asked of it afterwards is in standing.cc.

#include "core/monitor/monitor.h"

#include <algorithm>
#include <utility>

#include "core/estimator/steady_errors.h"

namespace rumbo {
namespace {

Vector2 Apart(const Pose2& a, const Pose2& b) {
  return {Distance(a, b), std::abs(WrapAngle(a.yaw - b.yaw))};
}

Vector3 ShiftOf(const Hearing& hearing) {
  return Rotation(-hearing.prediction.pose.yaw) * Minus(hearing.fit.pose, hearing.prediction.pose);
}

}  // namespace

Monitor::Verdict Monitor::Judge(const Witness& witness, const Prediction& prediction,
                                const Predictor& predictor) {
  const Reckoning now = {prediction.pose, predictor.travelled_m, predictor.time};
  const Source source = witness.nature().source;
  Testimony& testimony = TestimonyOf(source);
  Cadence& cadence = testimony.cadence;
  Hearing hearing = {
      .witness = witness,
      .nature = witness.nature(),
      .prediction = prediction,
      .predictor = predictor,
      .testimony = testimony,
      .now = now,
      .span_s = SpanSeconds(cadence.heard, now.time),
      .travel_m = now.travelled_m - std::exchange(cadence.heard_at_m, now.travelled_m),
      .gap_s = cadence.Hear(now.time),
      .has_pose = has_pose,
      .is_vouched = AnyVouches(now.time, source),
      .is_steady = is_steady()};

  if (has_pose) TryPresent(hearing, testimony);
  hearing.standard = StandardOf(hearing);
  FollowPlaces(hearing);
  ProposePlaces(hearing, testimony);
  SearchMap(hearing);
  Verdict verdict = {.score = hearing.fit.score};
  if (const Place* winner = Decide(hearing)) {
    verdict = JumpTo(*winner, hearing, testimony);
  } else if (has_pose && Admits(hearing, testimony)) {
    verdict.fit = hearing.fit;
  }
  separation = Separation(hearing);
  return verdict;
}

void Monitor::FollowOdometry(const Prediction& prediction) {
  unsteady *= 1 - ShareOf(prediction.travel_m, kMonitor.memory_m);
  if (motion.IsOdd(MotionTest::kWheels) || motion.is_split()) unsteady = 1;
  if (prediction.doubts_odometry()) unsteady += kMonitor.upset_share * (1 - unsteady);
}

void Monitor::TryPresent(Hearing& hearing, Testimony& testimony) const {
  const Witness& witness = hearing.witness;
  const Prediction& prediction = hearing.prediction;
  const Adjustment& applied = hearing.nature.applied;
  const Reckoning& now = hearing.now;
  ScanFit& fit = hearing.fit;
  fit = witness.Fit(prediction.pose, prediction.covariance, applied);
  if (!hearing.nature.is_redundant) {
    hearing.far_fit = witness.Dissent(prediction);
    testimony.misfit = witness.Check(fit, applied);
    testimony.dissent_before = std::exchange(
        testimony.dissent, Apart(hearing.far_fit.value_or(prediction.pose), prediction.pose));
    return;
  }
  // A fit outside the gate is a place of its own. The rest of the scan may still fit the
  // prediction.
  double score = fit.score;
  const double gate = IsPoor(score, testimony.usual_score) ? kLikelySigmas : kGlitchSigmas;
  if (IsLidar(testimony.source) && !IsWithinGate(fit.pose, prediction, gate)) {
    hearing.far_fit = fit.pose;
    fit = witness.Fit(prediction.pose, Matrix3::Zero(), applied);
    if (!IsWithinGate(fit.pose, prediction, kGlitchSigmas) ||
        fit.score < kTestimony.clear_score * score)
      fit = {.pose = prediction.pose};
  }
  if (places.all.empty() && !testimony.NeedsCheck(fit.score, now.time, now.travelled_m)) {
    testimony.NoteScore(score, hearing.span_s, hearing.travel_m);
    return;
  }
  const Misfit misfit = witness.Check(fit, applied);
  if (hearing.far_fit) score = std::min(score, misfit.fitting());
  testimony.NoteScore(score, hearing.span_s, hearing.travel_m);
  testimony.Weigh(misfit, now.time, now.travelled_m);
}

Places::Standard Monitor::StandardOf(const Hearing& hearing) const {
  const Testimony& testimony = hearing.testimony;
  const Misfit& misfit = testimony.misfit;
  const bool holds = HoldsPose(hearing.now.time);
  Places::Standard standard;
  if (has_pose) standard.log_likelihood = misfit.LogLikelihood();
  if (holds) standard.present = hearing.prediction.pose;
  if (places.all.empty()) return standard;

  if (hearing.nature.is_redundant) {
    standard.views =
        kMonitor.views_per_s * hearing.span_s + kMonitor.views_per_m * hearing.travel_m;
  } else {
    standard.views =
        holds && misfit.against > 0 ? kMonitor.fix_views_per_m * hearing.travel_m : 0.5;
  }
  standard.views = std::min(standard.views, 1.0) * hearing.nature.view;
  if (holds) standard.views *= testimony.telling();
  if (holds && hearing.nature.is_redundant && !testimony.wants_search())
    standard.shift =
        hearing.fit.score < 2 * kTestimony.least_score ? Vector3::Zero() : ShiftOf(hearing);
  // Over a long delay, the reckoning's own noise would speak against it.
  const double delay_s = hearing.nature.applied.delay_s;
  standard.shows_delay =
      hearing.predictor.HasWheelsFor(delay_s) &&
      (delay_s < ToSeconds(kSensorTimeout) ||
       hearing.predictor.ChangeOfSpeed(delay_s) > 2 * kSteady.least_change_m_per_s);
  standard.is_held = std::ranges::any_of(testimonies, [&](const Testimony& other) {
    return &other != &testimony && other.Vouches(hearing.now.time) && other.doubt == 0 &&
           other.misfit.is_close();
  });
  return standard;
}

void Monitor::FollowPlaces(const Hearing& hearing) {
  const Pose2& reckoned = hearing.predictor.trail.now.pose;
  if (!places.all.empty()) {
    // A pose that is lost is carried on by scan matching, which is better than the wheels alone.
    const Pose2 by_wheels = Between(last_by_wheels, reckoned);
    const Pose2 moved = hearing.standard.present ? by_wheels : Between(last.pose, hearing.now.pose);
    places.Follow(hearing.witness, moved, by_wheels, hearing.prediction, hearing.standard);
  }
  last = hearing.now;
  last_by_wheels = reckoned;
}

void Monitor::ProposePlaces(const Hearing& hearing, Testimony& testimony) {
  const bool holds = hearing.standard.present.has_value();
  if (holds && hearing.nature.is_precise && hearing.predictor.UsesWheels(hearing.now.time)) {
    ProposeDelay(hearing, places);
    if (hearing.nature.is_redundant) ProposeOnTime(hearing, places);
  }
  if (hearing.nature.is_redundant) {
    const std::optional<Pose2> clean = has_pose ? ProposeNearby(hearing, places) : std::nullopt;
    if (clean) testimony.dissent = Apart(*clean, hearing.now.pose);
    return;
  }
  // Where scans can do better, fixes only tell them where to look.
  const bool scans_will_tell =
      !holds && !hearing.nature.is_precise && search && search->hint && search->source;
  const bool is_known = std::ranges::any_of(places.all, [](const Place& place) {
    return !place.remount && place.cost < kLikelihood.neutral;
  });
  if (scans_will_tell || is_known) return;
  for (const Proposal& proposal : hearing.witness.Propose(hearing.prediction, 0, 0))
    Propose(hearing, proposal, holds ? 0 : 2, places);
}

void Monitor::SearchMap(const Hearing& hearing) {
  const Reckoning& now = hearing.now;
  const Testimony& testimony = hearing.testimony;
  const bool holds = HoldsPose(now.time);
  const Place* best = places.Best();
  const double leader = best != nullptr ? best->weight() - RestWeight(now.time) : 0;
  const Place* winner = Winner(now);
  const double spacing_m =
      testimony.shock > kTestimony.first_shock ? 2 * kNearby.radius_m : kMonitor.memory_m;
  const bool is_due =
      testimony.usual_cost > kMonitor.poor_cost && now.travelled_m - searched_at_m > spacing_m;
  // A place nearby that has just been found, and fits as usual, may yet end the doubt.
  const bool is_explained = std::ranges::any_of(places.all, [&](const Place& place) {
    return place.maturity < 0.5 && testimony.FitsAsUsual(place.cost) &&
           IsNearby(place.pose, now.pose);
  });
  const bool is_doubted = measured == 0 ? testimony.wants_search() : testimony.needs_search();
  const bool is_wanted =
      holds ? !testimony.is_left_out() && ((is_doubted && !is_explained) || is_due)
            : leader <= 0 || (winner != nullptr && NeedsFreshSearch(*winner, hearing));
  if (holds && search && !search->is_open() &&
      std::ranges::none_of(testimonies, &Testimony::wants_search))
    search.reset();
  if (is_wanted && !search) search.emplace();
  if (!search || (holds && !is_wanted && !search->is_open())) return;

  const bool has_others = std::ranges::any_of(testimonies, [&](const Testimony& other) {
    return &other != &testimony && other.IsLive(now.time) && !IsFixSensor(other.source);
  });
  const Stamp began = search->began.time;
  const Search::Found found = hearing.witness.Look(
      *search,
      {now, hearing.span_s, testimony.source, is_wanted, has_others && !holds, has_pose, !holds});
  if (search->began.time != began && has_pose && IsLidar(testimony.source))
    ProposeMirrored(hearing, places);
  if (!found) return;
  searched_at_m = now.travelled_m;
  // They are as rough as the search's blocks, and the reckoning since it began.
  const Matrix3 covariance = kStartSpread * ((1 + now.travelled_m - search->began.travelled_m) / 2);
  const std::size_t known = places.all.size();
  for (const Pose2& pose : *found) Propose(hearing, {pose, covariance}, 1, places);
  // What has spoken for the leader so far may have spoken for them too.
  for (std::size_t i = known; i < places.all.size() && !holds; ++i)
    places.all[i].lead += std::max(0.0, leader - kOdds.decisive / 2);
}

const Place* Monitor::Decide(const Hearing& hearing) {
  const Reckoning& now = hearing.now;
  const double doubt = Doubt(now.time);
  const double shock = std::max(std::min(1.0, unsteady / kMonitor.full_excuse),
                                hearing.nature.view * Worst(&Testimony::shock, now.time));
  places.Credit(doubt, hearing.testimony.usual_cost, [&](const Place& place) {
    const Testimony* own = place.remount ? Find(place.remount->source) : nullptr;
    return own != nullptr ? std::max(shock, own->shock) : shock;
  });
  if (has_pose)
    places.Merge(hearing.fit.pose,
                 hearing.nature.is_redundant && hearing.fit.score > kTestimony.clear_score);
  places.Prune(RestWeight(now.time));
  if (has_pose && search && search->source && !search->is_open() && !places.HasContender())
    TestimonyOf(*search->source).Accept();

  const Place* winner = Winner(now);
  if (winner == nullptr) return nullptr;
  if (winner->remount ? !MayRemount(*winner, hearing) : hearing.testimony.is_odd) return nullptr;
  const bool is_near = has_pose && IsNearby(winner->pose, now.pose);
  // Shelves that were moved make such places too, and only reflectors can tell.
  const Testimony* reflectors = Reflectors();
  if (is_near && !winner->remount && winner->cost > kLikelihood.floor && reflectors != nullptr &&
      reflectors->IsLive(now.time) &&
      !(hearing.nature.outvotes &&
        hearing.witness.Fit(winner->pose, winner->covariance, hearing.nature.applied).score > 0.5))
    return nullptr;
  // A place nearby need not wait for a search, because the doubt goes on unless it fits as usual.
  if (is_near && hearing.nature.source != kLandmarksSource) return winner;
  const bool awaits_search =
      search && search->is_open() && hearing.nature.is_redundant &&
      (!has_pose || (doubt > kOdds.decisive && !hearing.testimony.FitsAsUsual(winner->cost)));
  return awaits_search || NeedsFreshSearch(*winner, hearing) ? nullptr : winner;
}

// A remount takes effect with its own sensor's reading. A knock or a mirror image must be watched
// for a while, as a fault of the odometry looks the same at first. Only sound wheels tell a knock
// from a turn.
bool Monitor::MayRemount(const Place& place, const Hearing& hearing) const {
  const auto& [source, adjustment] = *place.remount;
  const Adjustment& applied = hearing.nature.applied;
  const bool is_watched = adjustment.delay_s != applied.delay_s || place.maturity > 0.5 ||
                          place.lead > 2 * kOdds.decisive;
  return source == hearing.nature.source && is_watched &&
         ((motion.debts[MotionTest::kWheels].turn_rad == 0 && !motion.is_split()) ||
          adjustment.is_mirrored != applied.is_mirrored);
}

Monitor::Verdict Monitor::JumpTo(const Place& winner, const Hearing& hearing,
                                 Testimony& testimony) {
  const Reckoning& now = hearing.now;
  const double old_cost = testimony.misfit.cost();
  std::optional<Place> old;
  if (has_pose)
    old = {.pose = now.pose,
           .covariance = hearing.prediction.covariance,
           .margin = winner.margin,
           .cost = old_cost};
  Place won = places.Promote(winner, old, hearing.nature.applied);
  const bool is_far = !std::exchange(has_pose, true) || !IsNearby(won.pose, now.pose);
  // A place that only keeps the pose from following a fit is worth no more than steady odometry.
  const bool was_measured = !is_far && IsRecent(measured, now.time);
  const double share = was_measured && won.prior < 0 && !won.remount ? unsteady : 1;
  won.pose = Plus(now.pose, share * Minus(won.pose, now.pose));
  const Jump jump = {won, was_measured, share};
  // A clean fit close by, where the prediction has none, shows a fault of the odometry.
  if (!is_far && !won.remount && measured != 0 && won.cost < kPlaces.sure_cost &&
      old_cost > kLikelihood.neutral - kPlaces.sure_cost)
    unsteady = 1;
  if (won.has_slid()) motion.debts[MotionTest::kWheels].travel_m = kMotionTest.proof_m / 2;
  if (is_far || won.remount) pull = {};
  searched_at_m = now.travelled_m;
  last.pose = won.pose;

  const Adjustment& adjustment = won.remount ? won.remount->adjustment : hearing.nature.applied;
  const ScanFit fit = hearing.witness.Fit(won.pose, Matrix3::Zero(), adjustment);
  if (won.remount) {
    testimony.is_unfit = testimony.is_odd = false;
    testimony.unfit_s = 0;
  }
  const Misfit misfit = hearing.witness.Check(fit, adjustment);
  for (Testimony& each : testimonies)
    each.NoteJump(is_far ? won.cost : std::max(won.cost, misfit.cost()), is_far);
  if (is_far || testimony.doubt == 0) search.reset();
  testimony.misfit = misfit;
  testimony.last_score = fit.score;
  if (testimony.usual_score == 0) testimony.usual_score = fit.score;
  testimony.is_used = true;
  testimony.vouches = hearing.nature.is_precise;
  if (fit.score > kTestimony.least_score && !testimony.doubts()) NoteMeasured(testimony, now.time);
  return {jump, fit, fit.score};
}

bool Monitor::Admits(const Hearing& hearing, Testimony& testimony) {
  const Stamp now = hearing.now.time;
  const Misfit& misfit = testimony.misfit;
  // A reading that is only cut short, or half fits, still holds the pose while the map is searched.
  const bool fits = hearing.fit.score >= kTestimony.least_score &&
                    misfit.contradiction() < kTestimony.gross &&
                    (!testimony.doubts() || misfit.against < kLikelihood.floor ||
                     hearing.fit.score > 2 * kTestimony.least_score);
  testimony.NoteFit(fits, hearing.is_vouched, hearing.span_s);
  Vector3 shift = ShiftOf(hearing);
  // A fit weighs a fix against the prediction. Its own solution lies where it says.
  if (!hearing.nature.is_redundant && hearing.nature.is_precise) {
    const Pose2& from = hearing.prediction.pose;
    const ScanFit alone =
        hearing.witness.Fit(from, Vector3(1, 1, 0).asDiagonal(), hearing.nature.applied);
    shift.head<2>() = (Rotation(-from.yaw) * Minus(alone.pose, from)).head<2>();
  }
  if (testimony.is_odd) motion.NoteOddReading(fits ? std::optional(shift.z()) : std::nullopt);
  testimony.tells_heading =
      hearing.nature.has_heading && (hearing.nature.is_redundant || hearing.fit.score == 1);
  // Reflectors are on things that stay, while much of a grid shows things that move. So they
  // outvote a scan that does not fit cleanly, and such a scan cannot overrule their doubt.
  const Testimony* landmarks = Reflectors();
  const bool yields = IsLidar(testimony.source) && landmarks != nullptr &&
                      (IsPoor(hearing.fit.score, 1) || 2 * misfit.against > kLikelihood.floor);
  const bool is_outvoted = yields && landmarks->Outvotes(now);
  testimony.is_used = fits && !is_outvoted && !testimony.is_left_out() && !IsLost(now);
  testimony.vouches =
      testimony.is_used && hearing.nature.is_precise && !(yields && landmarks->IsLive(now));
  if (Doubt(now) > kOdds.lost - kOdds.decisive) measured = 0;
  if (!testimony.is_used) {
    testimony.residual.setZero();
    return false;
  }
  if (hearing.nature.outvotes && testimony.vouches && hearing.fit.score > 0.5)
    testimony.outvoted = now;
  testimony.NoteUse(hearing.fit.score, shift, hearing.span_s, hearing.travel_m);
  if (misfit.known_cost() < kTestimony.most_usual + kLikelihood.floor) NoteMeasured(testimony, now);
  return true;
}

// A pose that has not been measured yet gets no benefit of the doubt.
void Monitor::NoteMeasured(const Testimony& by, Stamp now) {
  if (measured != 0 || by.doubt == 0 || by.misfit.is_close()) measured = now;
}

// A fix that nothing outvotes may be right, so the places that it shows count whatever their
// weight.
Vector2 Monitor::Separation(const Hearing& hearing) const {
  const bool counts_all = !hearing.nature.is_redundant && !hearing.is_vouched && hearing.far_fit;
  Vector2 most = Vector2::Zero();
  for (const Place& place : places.all) {
    if (counts_all || place.weight() > -kOdds.decisive)
      most = most.cwiseMax(Apart(place.pose, last.pose));
  }
  return most;
}

// The weight of the present pose, or of the places that no search has ruled out if that is more.
double Monitor::RestWeight(Stamp now) const {
  return has_pose ? std::max(0.0, Doubt(now) - kOdds.lost) : 0;
}

const Place* Monitor::Winner(const Reckoning& now) const {
  if (places.all.empty()) return nullptr;
  return places.Winner(RestWeight(now.time), has_pose ? std::optional(now.pose) : std::nullopt);
}

// On the way, the true place may have been dropped where the map is poor. The last one left is then
// only the best of the wrong ones. A search stays fresh while its places are being compared.
bool Monitor::NeedsFreshSearch(const Place& place, const Hearing& hearing) const {
  const Reckoning& now = hearing.now;
  return search && search->source && !HoldsPose(now.time) && !place.remount &&
         now.travelled_m - searched_at_m >
             std::max(kNearby.radius_m, kPlaces.views * hearing.travel_m);
}

void Monitor::HearNothing(Source source, Stamp time, bool stands) {
  const bool is_vouched = AnyVouches(time, source);
  Testimony& testimony = TestimonyOf(source);
  testimony.NoteFit(false, is_vouched, SpanSeconds(testimony.cadence.heard, time));
  testimony.cadence.Hear(time);
  testimony.is_used = testimony.vouches = false;
  // A robot that has not moved since it was measured stays so, even if its view is empty.
  if (stands && IsRecent(measured, time)) measured = time;
}

void Monitor::NoteCorrection(const Prediction& expected, const Pose2& pose) {
  double fall = 0;
  bool is_checked = !IsNearby(expected.pose, pose);
  for (const Testimony& testimony : testimonies) {
    if (!testimony.Vouches(last.time)) continue;
    is_checked |= !IsLidar(testimony.source);
    fall = std::max(fall, testimony.fall());
  }
  const bool has_fallen =
      fall > kTestimony.calm_share * (pull.is_far() ? 1 : 1 + 2 * Square(unsteady));
  const bool has_guide = unsteady < kTestimony.first_shock;
  if (is_checked || (!has_guide && !has_fallen)) {
    pull = {};
  } else if (has_fallen || pull.bound_m > 0) {
    pull.Add({Minus(pose, expected.pose).head<2>(), expected.travel_m,
              expected.noise(0, 0) + expected.noise(1, 1), PositionSigma(expected.covariance),
              has_fallen ? fall : 0, Worst(&Testimony::shock, last.time) > kTestimony.gross,
              has_guide});
  }
}

void Monitor::Start(bool is_given, const std::optional<Region>& hint, bool binds) {
  has_pose = is_given;
  was_lost = false;
  measured = 0;
  for (Testimony& testimony : testimonies) testimony.Restart();
  places = {};
  search.reset();
  if (!is_given) search = Search{.hint = hint, .hint_is_binding = binds};
  separation.setZero();
  pull = {};
  momentum = {};
  motion.last.world.reset();
}

void Monitor::Resume(TrackingStatus status, Stamp now) {
  // Nobody can tell any more which source it was that contradicted a lost pose.
  if (status == TrackingStatus::kLost) {
    Start(false, kNearby);
    was_lost = true;
  } else if (HasPose(status) || has_pose) {
    Start(HasPose(status));
  }
  if (status == TrackingStatus::kTracking) measured = now;
}

void Monitor::RestartClock() {
  measured = 0;
  for (Testimony& testimony : testimonies)
    testimony.cadence.heard = testimony.checked = testimony.outvoted = 0;
  last_by_wheels = {};
  momentum = {};
  motion.last = {};
}

// The landmarks' testimony, if reflectors among them have ever held this pose.
const Testimony* Monitor::Reflectors() const {
  const Testimony* landmarks = Find(kLandmarksSource);
  return landmarks != nullptr && landmarks->outvoted != 0 ? landmarks : nullptr;
}

Testimony& Monitor::TestimonyOf(Source source) {
  const auto found = std::ranges::find(testimonies, source, &Testimony::source);
  return found == testimonies.end() ? testimonies.emplace_back(Testimony{source}) : *found;
}

}  // namespace rumbo
