// What the monitor keeps, and the steady errors.

#include <cfloat>

#include "proto/stored/state_parts.h"

namespace rumbo::stored {

void Bind(Binder& io, v1::Misfit& m, Misfit& v) {
  RUMBO_NUMBER(against);
  RUMBO_NUMBER(unexplained);
  RUMBO_NUMBER(unknown);
}

void Bind(Binder& io, v1::Cadence& m, Cadence& v) {
  RUMBO_NUMBER(heard);
  RUMBO_NUMBER(heard_at_m);
  RUMBO_NUMBER(pause_s);
  RUMBO_NUMBER(period_s);
  RUMBO_NUMBER(jitter_s);
  RUMBO_NUMBER(burst_s);
  RUMBO_NUMBER(readings);
  io.Require(v.readings >= 0);
}

void Bind(Binder& io, v1::Testimony& m, Testimony& v) {
  RUMBO_NUMBER(source);
  RUMBO_PART(cadence);
  RUMBO_NUMBER(checked);
  RUMBO_NUMBER(checked_at_m);
  RUMBO_PART(misfit);
  RUMBO_NUMBER(last_score);
  RUMBO_NUMBER(usual_score);
  RUMBO_NUMBER(best_score);
  RUMBO_NUMBER(usual_cost);
  RUMBO_NUMBER(shock);
  RUMBO_NUMBER(doubt);
  RUMBO_NUMBER(is_used);
  RUMBO_NUMBER(vouches);
  RUMBO_NUMBER(outvoted);
  RUMBO_NUMBER(tells_heading);
  RUMBO_NUMBER(urge);
  RUMBO_NUMBER(unfit_s);
  RUMBO_NUMBER(is_unfit);
  RUMBO_NUMBER(is_odd);
  RUMBO_LIST(residual);
  RUMBO_LIST(dissent);
  RUMBO_LIST(dissent_before);
  io.Require(v.source >= kFirstLidarSource && v.source < kSources &&
             std::isfinite(v.doubt + v.shock));
}

void Bind(Binder& io, v1::Adjustment& m, Adjustment& v) {
  RUMBO_NUMBER(delay_s);
  RUMBO_NUMBER(yaw_rad);
  RUMBO_NUMBER(is_mirrored);
  RUMBO_NUMBER_AT(lever_x_m, v.lever_m.x);
  RUMBO_NUMBER_AT(lever_y_m, v.lever_m.y);
  io.Require(std::abs(v.delay_s) <= kSteady.delay.most && std::isfinite(v.yaw_rad));
}

void Bind(Binder& io, v1::Remount& m, Place::Remount& v) {
  RUMBO_NUMBER(source);
  RUMBO_PART(adjustment);
  io.Require(v.source < kSources);
}

void Bind(Binder& io, v1::Place& m, Place& v) {
  RUMBO_PART(pose);
  RUMBO_LIST(covariance);
  RUMBO_NUMBER(prior);
  RUMBO_OPTIONAL_PART(remount);
  RUMBO_NUMBER(excusable);
  RUMBO_NUMBER(margin);
  RUMBO_NUMBER(lead);
  RUMBO_NUMBER(credit);
  RUMBO_NUMBER(apart_m);
  RUMBO_NUMBER(slid_m);
  RUMBO_NUMBER(maturity);
  RUMBO_NUMBER(cost);
  RUMBO_LIST(shift);
  io.Require(ToVector(Log(v.pose)).allFinite() && v.covariance.allFinite() &&
             std::isfinite(v.weight()));
}

void Bind(Binder& io, v1::Pull& m, Pull& v) {
  RUMBO_LIST(sum);
  RUMBO_NUMBER(bound_m);
}

void Bind(Binder& io, v1::Momentum& m, Momentum& v) {
  RUMBO_NUMBER_AT(last_stamp, v.last.stamp);
  Bind(io, *m.mutable_last_pose(), v.last.pose);
  RUMBO_NUMBER_AT(anchor_stamp, v.anchor.stamp);
  Bind(io, *m.mutable_anchor_pose(), v.anchor.pose);
  RUMBO_PART(anchor_reckoned);
  RUMBO_PART(velocity);
  RUMBO_PART(reckoned_velocity);
  RUMBO_NUMBER(upset);
}

void Bind(Binder& io, v1::PartyTotals& m, MotionTest::Totals& v) {
  RUMBO_NUMBER(time);
  RUMBO_OPTIONAL_PART(wheels);
  RUMBO_OPTIONAL_NUMBER(gyro_rad);
  RUMBO_OPTIONAL_PART(world);
}

void Bind(Binder& io, v1::PartySpan& m, MotionTest::Span& v) {
  RUMBO_LIST(turn_apart);
  RUMBO_LIST(wheels_way);
  RUMBO_LIST(world_way);
  RUMBO_NUMBER(turned_rad);
  RUMBO_NUMBER(travelled_m);
}

void Bind(Binder& io, v1::Debt& m, MotionTest::Debt& v) {
  RUMBO_NUMBER(turn_rad);
  RUMBO_NUMBER(travel_m);
}

void Bind(Binder& io, v1::Skew& m, Skew& v) {
  RUMBO_LIST(direction);
  RUMBO_NUMBER(turned_rad);
  RUMBO_NUMBER(looseness);
  RUMBO_NUMBER(lasted_m);
}

void Bind(Binder& io, v1::MotionTest& m, MotionTest& v) {
  RUMBO_PART(last);
  RUMBO_LIST(spans);
  RUMBO_LIST(debts);
  RUMBO_PART(undecided);
  RUMBO_PART(unproved);
  RUMBO_LIST(separation);
  RUMBO_LIST(drift);
  RUMBO_PART(skew);
  RUMBO_NUMBER(odd_s);
  RUMBO_LIST(turns);
  RUMBO_LIST(travels);
}

void Bind(Binder& io, v1::Monitor& m, Monitor& v) {
  RUMBO_NUMBER(has_pose);
  RUMBO_NUMBER(was_lost);
  RUMBO_NUMBER(measured);
  RUMBO_LIST(testimonies);
  Bind(io, *m.mutable_places(), v.places.all);
  RUMBO_NUMBER(searched_at_m);
  Bind(io, *m.mutable_last_pose(), v.last.pose);
  RUMBO_NUMBER_AT(last_travelled_m, v.last.travelled_m);
  RUMBO_NUMBER_AT(last_time, v.last.time);
  RUMBO_PART(last_by_wheels);
  RUMBO_LIST(separation);
  RUMBO_NUMBER(unsteady);
  RUMBO_PART(pull);
  RUMBO_PART(momentum);
  RUMBO_PART(motion);
  io.Require(v.testimonies.size() <= kSources && std::isfinite(v.unsteady));
}

void Bind(Binder& io, v1::SteadyError& m, SteadyErrors::Error& v) {
  RUMBO_NUMBER(source);
  RUMBO_ENUM(kind);
  RUMBO_NUMBER(value);
  RUMBO_NUMBER(applied);
  RUMBO_NUMBER(tested);
  RUMBO_NUMBER(is_sure);
  RUMBO_NUMBER(is_mirrored);
  RUMBO_LIST(sensitivity);
  RUMBO_LIST(covariance);
  io.Require(v.source >= kFirstLidarSource && v.source < kLandmarksSource &&
             m.kind() < SteadyErrors::kKinds && std::isfinite(v.value) &&
             std::abs(v.applied) <= (m.kind() == 0 ? kSteady.delay.most : DBL_MAX));
}

void Bind(Binder& io, v1::SteadyErrors& m, SteadyErrors& v) {
  RUMBO_LIST(errors);
  RUMBO_NUMBER(is_forgotten);
  RUMBO_PART(learned_at);
  io.Require(v.errors.size() <= SteadyErrors::kMost &&
             std::ranges::all_of(v.errors, [&v](const auto& error) {
               return error.covariance.size() == v.errors.size();
             }));
}

}  // namespace rumbo::stored
