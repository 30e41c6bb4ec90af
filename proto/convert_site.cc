#include "proto/convert_site.h"

#include "core/base/overloaded.h"
#include "proto/convert.h"
#include "proto/wire_values.h"

// For a number whose zero selects its default.
#define RUMBO_DEFAULTED(name) (!io.reading || m.name() != 0 ? RUMBO_NUMBER(name) : void())

namespace rumbo::stored {

namespace api = rumbo::v1;

void Bind(Binder& io, api::Position& m, Point2& v) {
  RUMBO_NUMBER_AT(x_m, v.x);
  RUMBO_NUMBER_AT(y_m, v.y);
}

void Bind(Binder& io, api::MapInfo& m, MapInfo& v) {
  io.reading ? void(v = rumbo::FromProto(m)) : rumbo::ToProto(v, m);
}

void Bind(Binder& io, api::Zone& m, Zone& v) {
  RUMBO_NUMBER(name);
  // Any that is not known fails `Validate`.
  io.reading ? void(v.kind = FromWire<ZoneKind>(std::max<int>(m.kind(), 0)))
             : m.set_kind(ToWire<api::ZoneKind>(v.kind));
  RUMBO_LIST(polygon);
}

void Bind(Binder& io, api::Station& m, Station& v) {
  RUMBO_NUMBER(name);
  RUMBO_PART(pose);
  if (!io.reading) {
    for (const auto& [from, to] : v.view) {
      for (const double value : {from.x, from.y, to.x, to.y}) m.add_view_m(value);
    }
    return;
  }
  io.Require(m.view_m_size() % 4 == 0);
  for (int i = 0; i + 3 < m.view_m_size(); i += 4)
    v.view.push_back({{m.view_m(i), m.view_m(i + 1)}, {m.view_m(i + 2), m.view_m(i + 3)}});
}

void Bind(Binder& io, api::VersionOptions& m, VersionOptions& v) {
  RUMBO_NUMBER(note);
  RUMBO_NUMBER(hold_back);
}

void Bind(Binder& io, api::ChangedPlace& m, rumbo::MapChanges::Place& v) {
  RUMBO_NUMBER_AT(appeared, v.has_appeared);
  RUMBO_PART(centre);
  RUMBO_NUMBER(radius_m);
  RUMBO_NUMBER(cells);
  RUMBO_NUMBER(id);
  RUMBO_NUMBER_AT(safe, v.is_safe);
}

void Bind(Binder& io, api::GetMapChangesResponse& m, rumbo::MapChanges& v) {
  Bind(io, *m.mutable_map(), v.info);
  RUMBO_LIST(places);
  RUMBO_NUMBER_AT(gathering, v.is_gathering);
  RUMBO_LIST(proposed_zones);
}

void Bind(Binder& io, api::PointPair& m, PointPair& v) {
  RUMBO_PART(on_map);
  RUMBO_PART(on_site);
}

void Bind(Binder& io, api::MapEdit& m, MapEdit& v) {
  if (io.reading) {
    // In the order of the message's fields.
    const std::array<MapEdit, std::variant_size_v<MapEdit>> kinds = {
        Zone(), RemoveZone(), Station(), RemoveStation(), EraseWalls(), DrawWalls(), AlignToSite()};
    io.Require(m.edit_case() != api::MapEdit::EDIT_NOT_SET);
    if (io.ok) v = kinds.at(m.edit_case() - 1);
  }
  std::visit(
      Overloaded{
          [&](Zone& zone) { Bind(io, *m.mutable_zone(), zone); },
          [&](RemoveZone& zone) { Bind(io, *m.mutable_remove_zone(), zone.name); },
          [&](Station& station) { Bind(io, *m.mutable_station(), station); },
          [&](RemoveStation& station) { Bind(io, *m.mutable_remove_station(), station.name); },
          [&](EraseWalls& walls) { Bind(io, *m.mutable_erase()->mutable_points(), walls.polygon); },
          [&](DrawWalls& walls) { Bind(io, *m.mutable_draw()->mutable_points(), walls.points); },
          [&](AlignToSite& site) { Bind(io, *m.mutable_align()->mutable_pairs(), site.pairs); }},
      v);
}

void Bind(Binder& io, api::EditMapRequest& m, MapEdits& v) {
  RUMBO_NUMBER(map_id);
  RUMBO_NUMBER(version);
  RUMBO_LIST(edits);
  RUMBO_PART(options);
}

void Bind(Binder& io, api::TeachStationRequest& m, StationLesson& v) {
  RUMBO_NUMBER(robot_id);
  RUMBO_NUMBER(name);
  RUMBO_PART(options);
  RUMBO_NUMBER(map_id);
}

void Bind(Binder& io, api::TeachStationResponse& m, TaughtStation& v) {
  RUMBO_PART(map);
  RUMBO_PART(station);
}

void Bind(Binder& io, api::MapDifference& m, MapDifference& v) {
  RUMBO_LIST(appeared);
  RUMBO_LIST(gone);
  RUMBO_LIST(notes);
}

void Bind(Binder& io, api::CompareMapsResponse& m, MapComparison& v) {
  RUMBO_NUMBER(version);
  RUMBO_NUMBER(old_version);
  RUMBO_PART(difference);
}

void Bind(Binder& io, api::StationShift& m, StationShift& v) {
  RUMBO_NUMBER(name);
  RUMBO_NUMBER(is_measured);
  RUMBO_PART(shift);
}

void Bind(Binder& io, api::Rehearsal& m, Rehearsal& v) {
  RUMBO_NUMBER(scans);
  RUMBO_NUMBER(fit_before);
  RUMBO_NUMBER(fit_after);
  RUMBO_LIST(worse);
  RUMBO_NUMBER(largest_shift_m);
  RUMBO_LIST(stations);
}

void Bind(Binder& io, api::Trial& m, Trial& v) {
  RUMBO_NUMBER(version);
  RUMBO_LIST(robot_ids);
}

void Bind(Binder& io, api::MapPolicy& m, MapPolicy& v) {
  io.Require(api::AutoAccept_IsValid(m.auto_accept()));
  if (io.reading && io.ok && m.auto_accept() != 0)
    v.auto_accept = FromWire<AutoAccept>(m.auto_accept());
  if (!io.reading && v.auto_accept) m.set_auto_accept(ToWire<api::AutoAccept>(*v.auto_accept));
  RUMBO_OPTIONAL_PART(trial);
}

void Bind(Binder& io, api::LidarKind& m, LidarKind& v) {
  RUMBO_DEFAULTED(range_m);
  RUMBO_DEFAULTED(view_rad);
  RUMBO_DEFAULTED(beams);
  RUMBO_DEFAULTED(range_sigma_m);
}

void Bind(Binder& io, api::PredictedPlace& m, PredictedPlace& v) {
  RUMBO_PART(at);
  RUMBO_NUMBER(error_m);
}

void Bind(Binder& io, api::TwinPlace& m, TwinPlace& v) {
  RUMBO_PART(at);
  RUMBO_PART(other);
}

void Bind(Binder& io, api::PredictedQuality& m, PredictedQuality& v) {
  RUMBO_NUMBER(spacing_m);
  RUMBO_LIST(places);
  RUMBO_LIST(twins);
}

void Bind(Binder& io, api::MeasuredPlace& m, MeasuredPlace& v) {
  RUMBO_PART(at);
  RUMBO_NUMBER(samples);
  RUMBO_NUMBER(bound_m);
  RUMBO_NUMBER(fit);
  RUMBO_NUMBER(losses);
}

void Bind(Binder& io, api::Culprit& m, Culprit& v) {
  RUMBO_NUMBER(robot_id);
  RUMBO_OPTIONAL_PART(at);
  RUMBO_NUMBER(detail);
}

void Bind(Binder& io, api::GetMapQualityResponse& m, MapQuality& v) {
  RUMBO_PART(predicted);
  RUMBO_LIST(measured);
  RUMBO_LIST(culprits);
}

void Bind(Binder& io, api::SurveyedArrival& m, SurveyedArrival& v) {
  RUMBO_NUMBER(robot_id);
  RUMBO_NUMBER(station);
  RUMBO_PART(pose);
  RUMBO_NUMBER(unix_s);
}

void Bind(Binder& io, api::GetAcceptanceReportRequest& m, AcceptanceQuery& v) {
  RUMBO_NUMBER(map_id);
  RUMBO_DEFAULTED(tolerance_m);
  RUMBO_DEFAULTED(tolerance_rad);
  RUMBO_LIST(surveyed);
  RUMBO_PART(lidar);
}

}  // namespace rumbo::stored
