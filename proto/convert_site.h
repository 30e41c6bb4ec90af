#pragma once

#include "proto/site_types.h"
#include "proto/stored/binder.h"
#include "rumbo/v1/site_service.pb.h"

// The messages of a site become plain types, and back, by one list of their fields for both ways.
namespace rumbo {
namespace stored {

void Bind(Binder& io, rumbo::v1::Pose& m, Pose2& v);
void Bind(Binder& io, rumbo::v1::Position& m, Point2& v);
void Bind(Binder& io, rumbo::v1::Zone& m, Zone& v);
void Bind(Binder& io, rumbo::v1::Station& m, Station& v);
void Bind(Binder& io, rumbo::v1::VersionOptions& m, VersionOptions& v);
void Bind(Binder& io, rumbo::v1::GetMapChangesResponse& m, rumbo::MapChanges& v);
void Bind(Binder& io, rumbo::v1::EditMapRequest& m, MapEdits& v);
void Bind(Binder& io, rumbo::v1::TeachStationRequest& m, StationLesson& v);
void Bind(Binder& io, rumbo::v1::TeachStationResponse& m, TaughtStation& v);
void Bind(Binder& io, rumbo::v1::CompareMapsResponse& m, MapComparison& v);
void Bind(Binder& io, rumbo::v1::Rehearsal& m, Rehearsal& v);
void Bind(Binder& io, rumbo::v1::MapPolicy& m, MapPolicy& v);
void Bind(Binder& io, rumbo::v1::LidarKind& m, LidarKind& v);
void Bind(Binder& io, rumbo::v1::GetMapQualityResponse& m, MapQuality& v);
void Bind(Binder& io, rumbo::v1::GetAcceptanceReportRequest& m, AcceptanceQuery& v);

}  // namespace stored

template <typename Message, typename Plain>
Message ToMessage(const Plain& plain) {
  Message message;
  stored::Binder io = {.reading = false};
  Bind(io, message, const_cast<Plain&>(plain));
  return message;
}

// It checks no more than the conversion needs.
template <typename Plain, typename Message>
absl::StatusOr<Plain> FromMessage(Message message) {
  Plain plain;
  stored::Binder io = {.reading = true};
  Bind(io, message, plain);
  if (io.ok) return plain;
  return absl::InvalidArgumentError(
      message.GetTypeName() +
      " has a list of the wrong length, or an edit or a value that this version does not know");
}

}  // namespace rumbo
