// A search of the map that is under way.

#include "proto/stored/state_parts.h"

namespace rumbo::stored {

void Bind(Binder& io, v1::Region& m, Region& v) {
  RUMBO_PART(centre);
  RUMBO_NUMBER(radius_m);
  RUMBO_NUMBER(yaw_rad);
}

void Bind(Binder& io, v1::Reckoning& m, Reckoning& v) {
  RUMBO_PART(pose);
  RUMBO_NUMBER(travelled_m);
  RUMBO_NUMBER(time);
}

void Bind(Binder& io, v1::PoseBlock& m, GridSearch::Block& v) {
  RUMBO_NUMBER(level);
  RUMBO_NUMBER(x);
  RUMBO_NUMBER(y);
  RUMBO_NUMBER(heading);
  RUMBO_NUMBER(cost);
}

void Bind(Binder& io, v1::GridSearch& m, GridSearch& v) {
  RUMBO_LIST(points);
  RUMBO_NUMBER(next_root);
  RUMBO_LIST(open);
  io.Require(v.IsValid());
}

void Bind(Binder& io, v1::Mark& m, Pattern::Mark& v) {
  RUMBO_PART(position);
  RUMBO_OPTIONAL_NUMBER(id);
  RUMBO_NUMBER(sigma_m);
  RUMBO_NUMBER(seen_at_m);
  RUMBO_NUMBER(sightings);
}

void Bind(Binder& io, v1::LandmarkSearch& m, LandmarkSearch& v) {
  RUMBO_LIST(marks);
  RUMBO_NUMBER(next);
}

void Bind(Binder& io, v1::Candidate& m, Candidates::Entry& v) {
  RUMBO_PART(pose);
  RUMBO_NUMBER(cost);
}

void Bind(Binder& io, v1::Candidates& m, Candidates& v) {
  RUMBO_NUMBER(limit);
  RUMBO_NUMBER(margin);
  RUMBO_NUMBER(best);
  RUMBO_NUMBER(least_dropped);
  RUMBO_LIST(entries);
}

void Bind(Binder& io, v1::GlobalLocalizer& m, Search& v) {
  RUMBO_OPTIONAL_PART(hint);
  RUMBO_NUMBER(hint_is_binding);
  RUMBO_OPTIONAL_NUMBER(seeded_at_m);
  RUMBO_NUMBER(has_waited);
  RUMBO_OPTIONAL_PART(grid_search);
  RUMBO_OPTIONAL_PART(landmark_search);
  RUMBO_OPTIONAL_NUMBER(source);
  RUMBO_PART(region);
  RUMBO_PART(candidates);
  RUMBO_NUMBER(next_limit);
  RUMBO_PART(began);
  RUMBO_OPTIONAL_PART(resting_since);
  Bind(io, *m.mutable_marks(), v.pattern.marks);
  io.Require(v.source.value_or(kFirstLidarSource) >= kFirstLidarSource &&
             v.source.value_or(0) < kSources);
}

}  // namespace rumbo::stored
