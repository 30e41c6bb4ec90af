#include "proto/stored/site_records.h"

#include "core/base/status_macros.h"
#include "proto/convert_site.h"
#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"

namespace rumbo::stored {

void Bind(Binder& io, v1::Survey::Square& m, std::pair<Survey::Key, Survey::Square>& entry) {
  auto& v = entry.second;
  RUMBO_NUMBER_AT(x, entry.first.first);
  RUMBO_NUMBER_AT(y, entry.first.second);
  RUMBO_NUMBER(samples);
  RUMBO_NUMBER(bounds_m);
  RUMBO_NUMBER(fits);
  RUMBO_NUMBER(losses);
}

void Bind(Binder& io, v1::Survey::Times& m, std::pair<std::string, Survey::StatusSeconds>& v) {
  RUMBO_NUMBER_AT(robot_id, v.first);
  Bind(io, *m.mutable_status_s(), v.second);
}

void Bind(Binder& io, v1::Survey::Sample& m, Survey::Sample& v) {
  RUMBO_NUMBER(robot_id);
  RUMBO_NUMBER(lidar);
  RUMBO_PART(at);
  RUMBO_NUMBER(fit);
  RUMBO_PART(shift);
}

void Bind(Binder& io, v1::Survey::Scan& m, KeptScan& v) {
  RUMBO_PART(pose);
  RUMBO_PART(origin);
  if (io.reading) {
    for (int i = 0; i + 1 < m.ends_size(); i += 2) v.ends.push_back({m.ends(i), m.ends(i + 1)});
    return;
  }
  for (const Point2& end : v.ends) {
    for (const double value : {end.x, end.y}) m.add_ends(static_cast<float>(value));
  }
}

void Bind(Binder& io, v1::Survey::Arrival& m, Arrival& v) {
  RUMBO_NUMBER(robot_id);
  RUMBO_NUMBER(station);
  RUMBO_NUMBER(unix_s);
  RUMBO_PART(by_map);
  RUMBO_OPTIONAL_PART(by_view);
}

template <typename Message, typename Key, typename Value>
void Bind(Binder& io, google::protobuf::RepeatedPtrField<Message>& messages,
          std::map<Key, Value>& values) {
  std::vector<std::pair<Key, Value>> entries(values.begin(), values.end());
  Bind(io, messages, entries);
  if (io.reading) values = {entries.begin(), entries.end()};
}

void Bind(Binder& io, v1::Survey& m, SurveyOfMap& whole) {
  Survey& v = whole.survey;
  RUMBO_NUMBER_AT(map_version, whole.map_version);
  RUMBO_NUMBER_AT(map_digest, whole.map_digest);
  RUMBO_NUMBER(since_unix_s);
  RUMBO_LIST(squares);
  Bind(io, *m.mutable_times(), v.status_s);
  RUMBO_LIST(samples);
  RUMBO_LIST(scans);
  RUMBO_LIST(arrivals);
}

void Bind(Binder& io, v1::Lesson& m, Lesson& v) {
  RUMBO_NUMBER(id);
  RUMBO_OPTIONAL_PART(station);
  RUMBO_NUMBER(map_id);
  RUMBO_NUMBER(map_version);
  RUMBO_NUMBER(map_digest);
}

void Bind(Binder& io, v1::Incident& m, Incident& v) {
  RUMBO_NUMBER(robot_id);
  RUMBO_NUMBER(bytes);
}

namespace {

template <typename Plain, typename Message>
absl::StatusOr<Plain> Unsealed(Kind kind, std::string_view record) {
  Message message;
  RUMBO_RETURN_IF_ERROR(Unseal(kind, record, message));
  return FromMessage<Plain>(std::move(message));
}

}  // namespace

std::string Encode(const SurveyOfMap& survey) {
  return Seal(Kind::kSurvey, ToMessage<v1::Survey>(survey));
}
std::string Encode(const MapPolicy& policy) {
  return Seal(Kind::kMapPolicy, ToMessage<rumbo::v1::MapPolicy>(policy));
}
std::string Encode(const Lesson& lesson) {
  return Seal(Kind::kLesson, ToMessage<v1::Lesson>(lesson));
}
std::string Encode(const Incident& incident) {
  return Seal(Kind::kIncident, ToMessage<v1::Incident>(incident));
}

absl::StatusOr<SurveyOfMap> DecodeSurvey(std::string_view record) {
  return Unsealed<SurveyOfMap, v1::Survey>(Kind::kSurvey, record);
}
absl::StatusOr<MapPolicy> DecodePolicy(std::string_view record) {
  return Unsealed<MapPolicy, rumbo::v1::MapPolicy>(Kind::kMapPolicy, record);
}
absl::StatusOr<Lesson> DecodeLesson(std::string_view record) {
  return Unsealed<Lesson, v1::Lesson>(Kind::kLesson, record);
}
absl::StatusOr<Incident> DecodeIncident(std::string_view record) {
  return Unsealed<Incident, v1::Incident>(Kind::kIncident, record);
}

}  // namespace rumbo::stored
