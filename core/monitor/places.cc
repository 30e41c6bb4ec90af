#include "core/monitor/places.h"

#include <algorithm>
#include <utility>

#include "core/estimator/span.h"
#include "core/monitor/odds.h"

namespace rumbo {
namespace {

bool IsSame(const Place& a, const Place& b) {
  if (!IsSamePose(a.pose, b.pose) || a.remount.has_value() != b.remount.has_value()) return false;
  if (!a.remount) return true;
  const Adjustment& one = a.remount->adjustment;
  const Adjustment& other = b.remount->adjustment;
  return a.remount->source == b.remount->source && one.is_mirrored == other.is_mirrored &&
         std::abs(WrapAngle(one.yaw_rad - other.yaw_rad)) < kPlaces.same_rad &&
         std::abs(one.delay_s - other.delay_s) < kPlaces.same_s;
}

// Fits the reading at the place, and moves the place there.
Misfit Visit(const Witness& witness, Place& place) {
  const bool is_remounted = place.remount && place.remount->source == witness.nature().source;
  const Adjustment& adjustment =
      is_remounted ? place.remount->adjustment : witness.nature().applied;
  const ScanFit fit = witness.Fit(place.pose, place.covariance, adjustment);
  const Matrix3 left =
      place.covariance *
      (Matrix3::Identity() + fit.evidence.information * place.covariance).inverse();
  place.pose = fit.pose;
  place.covariance = (left + left.transpose()) / 2;
  return witness.Check(fit, adjustment);
}

// What speaks against a pose if a reading had to shift it so, in the robot's axes.
double StrainOf(const Vector3& shift, const Matrix3& covariance) {
  return std::min(SquaredSigmas(shift, covariance + kFitSlack) / 2, kPlaces.most_strain);
}

// A remount explains each reading as well as a pose with the old mount, but not the motion.
void WeighMotion(const Vector3& shift, const Matrix3& allowed,
                 const std::optional<Vector3>& present, Place& place) {
  const double strain = StrainOf(shift, allowed);
  place.lead += present ? StrainOf(*present, allowed) - strain
                        : std::min(0.0, kPlaces.most_strain / 2 - strain);
}

void FollowSlide(const Pose2& present, Place& place) {
  const double apart_m = std::abs(Between(present, place.pose).x);
  // One long step is the place's own way to its fit.
  place.slid_m += std::min(apart_m - std::exchange(place.apart_m, apart_m), 2 * kPlaces.same_m / 3);
  if (!place.has_slid()) return;
  place.lead += kPlaces.most_strain;
  place.prior -= std::exchange(place.excusable, 0);
}

// A place far away must also beat one that is on no map.
double LeadOf(const Place& place, const Misfit& misfit, const Places::Standard& standard) {
  const bool is_near = standard.present && IsNearby(place.pose, *standard.present);
  const double to_beat = is_near ? standard.log_likelihood : std::max(standard.log_likelihood, 0.0);
  const double lead = standard.views * kPlaces.per_view * (misfit.LogLikelihood() - to_beat);
  // One source is no witness against another, unless the place takes it to be at fault. It can only
  // make up for what that one has said.
  return standard.is_held && !place.remount ? std::min(lead, std::max(0.0, -place.lead)) : lead;
}

}  // namespace

void Places::Follow(const Witness& witness, const Pose2& moved, const Pose2& by_wheels,
                    const Prediction& prediction, Standard standard) {
  PooledVector<Misfit> misfits;
  double telling = 0;

  for (Place& place : all) {
    const Pose2 guess = place.pose * (place.remount ? by_wheels : moved);
    const Matrix3 carried = CarriedError(place.pose, guess);
    const Vector3 step = Minus(guess, std::exchange(place.pose, guess));
    place.covariance = carried * place.covariance * carried.transpose() + kFitSlack +
                       Turned(prediction.noise + prediction.spread, guess.yaw);
    // The odometry may be what has misled the present pose.
    if (witness.nature().is_redundant) place.covariance += step * step.transpose() / 2;
    const Matrix3 expected = place.covariance + kJumpSpread;
    const Misfit& misfit = misfits.emplace_back(Visit(witness, place));
    if (misfit.against < misfit.fitting()) telling = std::max(telling, misfit.telling());
    place.shift = Minus(place.pose, guess);
    // One that a reading draws far from its way has become another, which the prior was not for.
    if (standard.present && !place.remount &&
        SquaredSigmas(place.shift, expected) > Square(kOutlierSigmas))
      place.prior = std::max(place.prior, kOdds.jumped);
    if (place.remount && witness.nature().is_redundant) {
      // On a straight way, a mirror image moves just as the robot does.
      const bool is_mirrored =
          place.remount->adjustment.is_mirrored != witness.nature().applied.is_mirrored;
      const bool is_sooner =
          place.remount->adjustment.delay_s + kVelocitySpanS < witness.nature().applied.delay_s;
      if (!is_sooner || standard.shows_delay)
        WeighMotion(Rotation(-guess.yaw) * place.shift,
                    prediction.noise + Turned(place.covariance, -guess.yaw),
                    is_mirrored ? std::nullopt : standard.shift, place);
    } else if (standard.shift && !standard.is_held && witness.nature().view == 1 &&
               IsNearby(place.pose, prediction.pose) && misfit.cost() < kPlaces.sure_cost &&
               PositionSigma(place.covariance) < kPlaces.same_m &&
               misfit.LogLikelihood() >= standard.log_likelihood) {
      FollowSlide(prediction.pose, place);
    }
  }
  // A lidar that sees little of the map from every place says little.
  if (!standard.present && telling > 0) standard.views *= telling;
  const double share = standard.views / kPlaces.views;
  for (std::size_t i = 0; Place& place : all) {
    const Misfit& misfit = misfits[i++];
    place.lead += LeadOf(place, misfit, standard) - share * place.lead;
    place.maturity += share * (1 - place.maturity);

    if (share > 0) place.cost += share / place.maturity * (misfit.cost() - place.cost);
  }
}

Place Places::Try(const Witness& witness, Place place, const Standard& standard) {
  const Matrix3 proposed = place.covariance;
  const Misfit misfit = Visit(witness, place);
  // A fix that proposed the place has no more to say of it.
  if (!witness.nature().is_redundant) place.covariance = proposed;
  place.lead = LeadOf(place, misfit, standard);
  place.cost = misfit.cost();
  place.maturity = standard.views / kPlaces.views;
  return place;
}

void Places::Add(const Place& place) {
  const auto twin = std::ranges::find_if(all, [&](const Place& old) { return IsSame(old, place); });
  if (twin == all.end()) {
    all.push_back(place);
  } else if (twin->lead - twin->prior < place.lead - place.prior) {
    const Place old = std::exchange(*twin, place);
    twin->apart_m = old.apart_m;
    twin->slid_m = old.slid_m;
  } else if (twin->maturity < place.maturity) {
    twin->lead = std::max(twin->lead, place.lead);
    twin->maturity = place.maturity;
  }
}

void Places::Credit(double doubt, double usual_cost,
                    absl::FunctionRef<double(const Place&)> shock_of) {
  const double enough = std::max(LogLikelihoodOf(2 * usual_cost + kLikelihood.floor), 0.5);
  for (Place& place : all) {
    const double share = std::clamp(LogLikelihoodOf(place.cost) / enough, 0.0, 1.0);
    place.credit = share * (shock_of(place) * place.excusable +
                            std::max(0.0, doubt - kOdds.lost + kOdds.shoved));
    if (doubt <= kOdds.lost) continue;
    // A sensor that has changed may be less likely than a robot that was carried, but no place is.
    const double likelier = std::max(place.remount ? -kOdds.decisive : 0.0,
                                     place.excusable + kOdds.shoved - place.prior);
    place.credit = place.prior + doubt - kOdds.lost + share * likelier;
  }
}

void Places::Merge(const Pose2& present, bool fits_clearly) {
  std::erase_if(all, [&](const Place& place) {
    return !place.remount &&
           (IsSamePose(place.pose, present) ||
            (fits_clearly && SquaredSigmas(Minus(place.pose, present),
                                           place.covariance + kFitSlack) < Square(kLikelySigmas)));
  });
}

bool Places::HasContender() const {
  return std::ranges::any_of(all, [](const Place& place) {
    // One view says too little of what is to come.
    const bool is_new = place.maturity < 2 / kPlaces.views;
    return place.lead >
           (is_new ? 0 : place.maturity * (place.prior - place.credit + place.margin / 2));
  });
}

void Places::Prune(double rest) {
  if (all.empty()) return;
  std::ranges::sort(all, std::ranges::greater(), &Place::weight);
  const double least = std::max(rest, all.front().weight()) - kOdds.decisive;
  auto kept = all.begin();
  for (const Place& place : all) {
    // A young place may yet be favoured by the readings, or excused by a shock.
    const double hope =
        (kOdds.lost - kOdds.decisive + 2 * std::max(0.0, place.excusable - place.credit)) *
        Square(1 - place.maturity);
    if (place.weight() + hope > least &&
        std::cmp_less_equal(kept - all.begin(), Candidates::kMost) &&
        std::none_of(all.begin(), kept, [&](const Place& other) { return IsSame(other, place); }))
      *kept++ = place;
  }
  all.erase(kept, all.end());
}

const Place* Places::Best() const {
  return all.empty() ? nullptr : &*std::ranges::max_element(all, {}, &Place::weight);
}

std::vector<PossiblePlace> Places::Shares() const {
  std::vector<PossiblePlace> shares;
  const Place* best = Best();
  double sum = 0;
  for (const Place& place : all) {
    const double behind = best->weight() - place.weight();
    if (behind > kOdds.decisive) continue;
    shares.push_back({place.pose, std::exp(-behind)});
    sum += shares.back().weight;
  }
  for (PossiblePlace& share : shares) share.weight /= sum;
  std::ranges::stable_sort(shares, std::greater(), &PossiblePlace::weight);
  return shares;
}

const Place* Places::Winner(double rest, const std::optional<Pose2>& present) const {
  const Place* best = Best();
  // One jump explains the readings more simply than another that is far longer.
  const auto is_near = [&](const Place& place) {
    return present && IsNearby(place.pose, *present) && place.cost < kPlaces.sure_cost;
  };
  for (const Place& place : all) {
    if (!is_near(*best) && is_near(place) && best->weight() - place.weight() < 1) best = &place;
  }
  if (best == nullptr || best->weight() - rest < (rest > 0 ? kOdds.decisive : best->margin))
    return nullptr;
  const bool is_contested = std::ranges::any_of(all, [&](const Place& other) {
    if (other.cost + kPlaces.sure_cost < best->cost && other.promise() > best->promise())
      return true;
    return !is_near(*best) && best->weight() - other.weight() < kOdds.decisive &&
           !IsNearby(best->pose, other.pose);
  });
  return is_contested ? nullptr : best;
}

Place Places::Promote(const Place& winner, const std::optional<Place>& old,
                      const Adjustment& applied) {
  Place won = winner;
  all.erase(all.begin() + (&winner - all.data()));
  // A shove to a place that fits cleanly is decisively likelier than a journey to its twin.
  const bool was_shoved = old && IsNearby(old->pose, won.pose) && won.cost < kPlaces.sure_cost;
  const double further = kOdds.decisive / (was_shoved ? 1 : 2);
  if (old) all.push_back(*old);
  for (Place& place : all) {
    place.prior = won.weight() - place.weight() + (IsNearby(place.pose, won.pose) ? 0 : further);
    // Only the next change of the robot's motion tells an echo from the place that it shows.
    if (won.is_echo() && place.cost < kPlaces.sure_cost) place.prior = std::min(place.prior, 1.0);
    place.slid_m = 0;
    place.shift.setZero();
    place.apart_m = Distance(place.pose, won.pose);
    place.lead = place.credit = place.excusable = 0;
    place.margin =
        won.remount || place.remount ? kOdds.decisive : std::min(place.margin, kOdds.decisive / 2);
    if (won.remount && !place.remount) place.remount = {won.remount->source, applied};
  }
  std::erase_if(all, [](const Place& place) { return place.prior >= kOdds.decisive; });
  return won;
}

}  // namespace rumbo
