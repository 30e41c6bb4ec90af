#include "server/session/chronicle.h"

#include <spdlog/fmt/fmt.h>

#include <utility>

namespace rumbo::server {
namespace {

constexpr Stamp kAfterIncident = 8 * kSecond;
constexpr Stamp kAfterAct = 10 * kSecond;
constexpr double kScoreSmoothing = 0.02;

}  // namespace

FleetEvent EventOf(EventKind kind, const SessionInfo& session, std::string detail) {
  FleetEvent event = {kind, 0,  session.robot_id, session.map_id, session.map_version,
                      {},   "", std::move(detail)};
  if (session.estimate.status != TrackingStatus::kSearching && session.mapping.map_id.empty())
    event.pose = session.estimate.map_from_robot;
  return event;
}

Chronicle::Chronicle(const Surroundings& around, const SessionConfig& config, UnsavedEdits& edits,
                     TrackingStatus status)
    : around_(around),
      config_(config),
      edits_(edits),
      is_lost_(status == TrackingStatus::kLost),
      is_missing_(!HasPose(status)) {
  if (around.options.record_mb > 0 || around.incidents.are_kept())
    recorder_.emplace(around.options.record_mb * kMebibyte);
}

void Chronicle::Tell(EventKind kind, const Estimate& where, std::string detail) {
  if (is_quiet_) return;
  FleetEvent event = EventOf(kind,
                             {.robot_id = config_.robot_id,
                              .map_id = config_.map_id,
                              .map_version = config_.map_version,
                              .estimate = where,
                              .mapping = {config_.build_map_id}},
                             std::move(detail));
  if (kind == EventKind::kLost || kind == EventKind::kDiagnosed) {
    const bool is_new = incident_id_.empty();
    if (is_new) incident_id_ = around_.incidents.NewId();
    if (is_new && !incident_id_.empty()) {
      incident_began_ = std::max(now_, where.stamp);
      recorder_->SetHolding(true);
      SaveIncident();  // At once too, in case the server does not live to complete it.
    }
    event.incident_id = incident_id_;
  }
  around_.events.Add(std::move(event));
}

void Chronicle::NoteAct(const char* act, Stamp now) {
  if (recorder_) recorder_->Break();
  act_ = act;
  acted_ = now;
}

void Chronicle::NoteStatus(const Estimate& now, const Localizer& localizer) {
  now_ = now.stamp;
  if (!incident_id_.empty() && std::abs(now_ - incident_began_) > kAfterIncident) CloseIncident();
  const bool was_lost = std::exchange(is_lost_, now.status == TrackingStatus::kLost);
  if (is_lost_ && !was_lost) Tell(EventKind::kLost, last_placed_, WhyLost(now, localizer));
  if (now.status == TrackingStatus::kTracking) {
    if (std::exchange(is_missing_, false)) Tell(EventKind::kFound, now);
    usual_score_ =
        std::lerp(usual_score_, now.match_score, usual_score_ == 0 ? 1 : kScoreSmoothing);
  }
  if (HasPose(now.status)) {
    last_placed_ = now;
  } else {
    is_missing_ = true;
  }
}

std::string Chronicle::WhyLost(const Estimate& now, const Localizer& localizer) const {
  std::string why = "its sensors contradict its pose";
  if (const double score = last_placed_.match_score; score > 0) {
    why = fmt::format("only {:.0f}% of its scan fitted the map", 100 * score);
    if (usual_score_ > 0) why += fmt::format(", against {:.0f}% as a rule", 100 * usual_score_);
  }
  if (act_ != nullptr && std::abs(now.stamp - acted_) < kAfterAct)
    why += fmt::format(", {:.1f} s after {}", ToSeconds(now.stamp - acted_), act_);
  if (const std::vector<PossiblePlace> places = localizer.possible_places(); !places.empty())
    why += fmt::format("; a place {:.1f} m away fits better",
                       Distance(places[0].map_from_robot, now.map_from_robot));
  for (const std::string& sensor : localizer.silent_sensors()) why += "; " + sensor + " is silent";
  for (const Diagnosis& diagnosis : localizer.diagnoses()) why += "; " + diagnosis.detail;
  return why;
}

void Chronicle::SaveIncident() {
  for (Store::Edit& edit :
       around_.incidents.Saved(incident_id_, config_.robot_id, recorder_->Recent()))
    edits_.Add(std::move(edit));
  is_urgent_ = true;
}

void Chronicle::CloseIncident() {
  if (incident_id_.empty()) return;
  SaveIncident();
  incident_id_.clear();
  recorder_->SetHolding(false);
}

}  // namespace rumbo::server
