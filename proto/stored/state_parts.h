#pragma once

#include "core/filter/tracker_state.h"
#include "proto/stored/binder.h"
#include "rumbo/stored/v1/filter_state.pb.h"

// The parts of a filter's state that filter_state.cc leaves to other files.
namespace rumbo::stored {

// In motion_state.cc.
void Bind(Binder& io, rumbo::v1::Pose& m, Pose2& v);
void Bind(Binder& io, rumbo::v1::Velocity& m, Twist2& v);
void Bind(Binder& io, rumbo::v1::Reading& m, Reading& v);
void Bind(Binder& io, v1::Point& m, Point2& v);
void Bind(Binder& io, v1::Predictor& m, Predictor& v);

// In search_state.cc.
void Bind(Binder& io, v1::GlobalLocalizer& m, Search& v);

// In monitor_state.cc.
void Bind(Binder& io, v1::Monitor& m, Monitor& v);
void Bind(Binder& io, v1::SteadyErrors& m, SteadyErrors& v);

}  // namespace rumbo::stored
