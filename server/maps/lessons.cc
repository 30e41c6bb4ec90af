#include "server/maps/lessons.h"

#include <thread>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/map/map_edits.h"
#include "proto/stored/site_records.h"
#include "server/maps/map_uploads.h"

namespace rumbo::server {
namespace {

constexpr const char* kLessonShelf = "lessons";
constexpr double kLessonS = 15;
constexpr std::size_t kMostLessons = 100;

absl::StatusOr<stored::Lesson> AwaitAnswer(Site& site, const std::string& robot_id) {
  const std::string id = NewRunId();
  const Store::Edit request = {kLessonShelf, robot_id, stored::Encode(stored::Lesson{id})};
  RUMBO_RETURN_IF_ERROR(site.store->Apply({&request, 1}).status());
  Store::Edit erasure = {kLessonShelf, robot_id};
  const absl::Cleanup erase = [&] { site.store->Apply({&erasure, 1}).IgnoreError(); };
  for (const Clock::time_point began = Clock::now(); SecondsSince(began) < kLessonS;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    RUMBO_RETURN_IF_ERROR(site.sessions.CheckServing());
    RUMBO_ASSIGN_OR_RETURN(const Store::Entry entry, site.store->LoadEntry(kLessonShelf, robot_id));
    absl::StatusOr<stored::Lesson> lesson = stored::DecodeLesson(entry.record);
    if (!lesson.ok() || lesson->id != id) {
      erasure.if_revision = 0;
      return absl::AbortedError("someone else is teaching a station with this robot");
    }
    if (lesson->station) return lesson;
  }
  return absl::FailedPreconditionError(
      absl::StrCat("robot_id \"", robot_id, "\" has not stood still and been TRACKING for 3 s"));
}

}  // namespace

absl::StatusOr<TaughtStation> Lessons::Teach(const StationLesson& lesson,
                                             const std::string& caller) {
  RUMBO_RETURN_IF_ERROR(Validate(Station{lesson.name}));
  RUMBO_RETURN_IF_ERROR(ValidateLine("note", lesson.options.note, kMaxNoteBytes));
  RUMBO_ASSIGN_OR_RETURN(const SessionInfo robot, fleet_.Get(lesson.robot_id));
  if (!robot.connected || robot.map_id.empty())
    return absl::FailedPreconditionError(absl::StrCat(
        "robot_id \"", lesson.robot_id, "\" is ", robot.connected ? "on no map" : "not connected"));
  RUMBO_RETURN_IF_ERROR(CheckOnMap(robot, lesson.map_id));
  if (IsContentId(robot.map_id)) return NamedByContent(robot.map_id);
  RUMBO_ASSIGN_OR_RETURN(const stored::Lesson answer, AwaitAnswer(site_, lesson.robot_id));
  if (answer.map_id != robot.map_id) return absl::AbortedError("the robot has left the map");
  TaughtStation taught = {{}, *answer.station};
  taught.station.name = lesson.name;
  const auto make = [&](const MapVersion& latest, Addition&) -> absl::StatusOr<Map> {
    RUMBO_ASSIGN_OR_RETURN(
        const PoseReset pose,
        site_.maps.Carried({answer.station->pose, {}, "", answer.map_version, answer.map_digest},
                           latest));
    taught.station.pose = pose.map_from_robot;
    return Edited(latest.prepared->map, std::array<MapEdit, 1>{taught.station});
  };
  const std::string detail =
      absl::StrCat("the station \"", lesson.name, "\" was taught from \"", lesson.robot_id, "\"");
  RUMBO_ASSIGN_OR_RETURN(taught.map,
                         editor_.Change(answer.map_id, {caller, detail, lesson.options}, make));
  return taught;
}

void Lessons::Attend() {
  if (site_.sessions.size() == 0) return;
  const auto entries = site_.store->LoadShelf(kLessonShelf, 0, kMostLessons);
  for (const Store::Entry& entry : entries.value_or(std::vector<Store::Entry>())) {
    const std::shared_ptr<Session> session = site_.sessions.Find(entry.key);
    const absl::StatusOr<stored::Lesson> lesson = stored::DecodeLesson(entry.record);
    if (!session || !lesson.ok() || lesson->station) continue;
    if (const std::optional<stored::Lesson> answer = session->logbook().Teach(lesson->id)) {
      const Store::Edit edit = {kLessonShelf, entry.key, stored::Encode(*answer), entry.revision};
      site_.store->Apply({&edit, 1}).IgnoreError();
    }
  }
}

}  // namespace rumbo::server
