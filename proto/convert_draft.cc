// Maps while they are built.

#include "proto/convert.h"
#include "rumbo/v1/draft_service.pb.h"
#include "rumbo/v1/estimate.pb.h"

namespace rumbo {

void ToProto(const Point2& point, v1::Position& out) {
  out.set_x_m(point.x);
  out.set_y_m(point.y);
}

Point2 FromProto(const v1::Position& point) { return {point.x_m(), point.y_m()}; }

void ToProto(const Mapping& mapping, v1::Mapping& out) {
  out.set_map_id(mapping.map_id);
  out.set_frame(mapping.frame);
  out.set_stopped(mapping.is_stopped);
}

Mapping FromProto(const v1::Mapping& mapping) {
  return {mapping.map_id(), mapping.frame(), mapping.stopped()};
}

void ToProto(const Draft& draft, v1::Draft& out) {
  out.set_map_id(draft.map_id);
  out.set_base_map_id(draft.base_map_id);
  out.set_base_version(draft.base_version);
  out.set_resolution_m(draft.resolution_m);
  out.mutable_robot_ids()->Add(draft.robot_ids.begin(), draft.robot_ids.end());
  out.set_started_by(draft.started_by);
  out.set_started_unix_s(draft.started_unix_s);
}

Draft FromProto(const v1::Draft& draft) {
  return {draft.map_id(),
          draft.base_map_id(),
          draft.base_version(),
          draft.resolution_m(),
          {draft.robot_ids().begin(), draft.robot_ids().end()},
          draft.started_by(),
          draft.started_unix_s()};
}

void ToProto(const DraftView& view, v1::DraftView& out) {
  ToProto(view.draft, *out.mutable_draft());
  for (const auto& [name, robot_ids, driven_m] : view.frames) {
    v1::DraftFrame& frame = *out.add_frames();
    frame.set_name(name);
    frame.mutable_robot_ids()->Add(robot_ids.begin(), robot_ids.end());
    frame.set_driven_m(driven_m);
  }
  out.set_frame(view.frame);
  out.set_loops(view.loops);
  for (const auto& [earlier, later] : view.open_loops) {
    v1::OpenLoop& loop = *out.add_open_loops();
    ToProto(earlier, *loop.mutable_earlier());
    ToProto(later, *loop.mutable_later());
  }
  for (const Point2& square : view.thin) ToProto(square, *out.add_thin());
  out.set_used_share(view.used_share);
  out.set_behind(view.is_behind);
  out.set_revision(view.revision);
}

DraftView FromProto(const v1::DraftView& message) {
  DraftView view = {.draft = FromProto(message.draft()),
                    .frame = message.frame(),
                    .loops = message.loops(),
                    .used_share = message.used_share(),
                    .is_behind = message.behind(),
                    .revision = message.revision()};
  for (const v1::DraftFrame& frame : message.frames())
    view.frames.push_back(
        {frame.name(), {frame.robot_ids().begin(), frame.robot_ids().end()}, frame.driven_m()});
  for (const v1::OpenLoop& loop : message.open_loops())
    view.open_loops.push_back({FromProto(loop.earlier()), FromProto(loop.later())});
  for (const v1::Position& square : message.thin()) view.thin.push_back(FromProto(square));
  return view;
}

}  // namespace rumbo
