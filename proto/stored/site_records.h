#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/map/survey.h"
#include "proto/site_types.h"

// What a server keeps of a site, besides its maps. The fields are described in stored.proto.
namespace rumbo::stored {

struct SurveyOfMap {
  std::uint64_t map_version = 0;
  std::uint64_t map_digest = 0;
  Survey survey;
};

struct Lesson {
  std::string id;
  std::optional<Station> station;
  std::string map_id;
  std::uint64_t map_version = 0;
  std::uint64_t map_digest = 0;
};

struct Incident {
  std::string robot_id;
  std::uint64_t bytes = 0;
};

std::string Encode(const SurveyOfMap& survey);
std::string Encode(const MapPolicy& policy);
std::string Encode(const Lesson& lesson);
std::string Encode(const Incident& incident);

absl::StatusOr<SurveyOfMap> DecodeSurvey(std::string_view record);
absl::StatusOr<MapPolicy> DecodePolicy(std::string_view record);
absl::StatusOr<Lesson> DecodeLesson(std::string_view record);
absl::StatusOr<Incident> DecodeIncident(std::string_view record);

}  // namespace rumbo::stored
