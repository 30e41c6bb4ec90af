#include "core/localizer.h"

#include <algorithm>
#include <utility>

#include "core/filter/filter.h"

namespace rumbo {

LocalizerState::LocalizerState(FilterState contents)
    : contents_(std::make_shared<const FilterState>(std::move(contents))) {}

bool LocalizerState::operator==(const LocalizerState& other) const {
  return contents() == other.contents();
}

Localizer::Localizer(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                     const std::optional<PoseReset>& start, const LocalizerOptions& options)
    : filter_(std::make_unique<Filter>(robot, map, start, options)) {}

Localizer Localizer::Restore(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                             const LocalizerState& state, const LocalizerOptions& options) {
  Localizer localizer(robot, map, std::nullopt, options);
  localizer.filter_->Restore(state.contents());
  return localizer;
}

Localizer::Localizer(Localizer&& other) noexcept = default;
Localizer& Localizer::operator=(Localizer&& other) noexcept = default;
Localizer::~Localizer() = default;

std::optional<Notice> Localizer::Add(const Reading& reading) { return filter_->Add(reading); }

void Localizer::SetPose(const PoseReset& pose) { filter_->SetPose(pose); }

void Localizer::ChangeMap(const std::shared_ptr<const PreparedMap>& map,
                          const std::optional<PoseReset>& pose) {
  filter_->ChangeMap(map, pose);
}

void Localizer::UpdateMap(const std::shared_ptr<const PreparedMap>& map,
                          const std::optional<Pose2>& new_from_old) {
  filter_->UpdateMap(map, new_from_old);
}

void Localizer::SearchAgain() { filter_->SearchAgain(); }

void Localizer::NoteHeard(const Reading& reading) { filter_->NoteHeard(reading); }

void Localizer::StartEpoch(std::uint32_t least) {
  filter_->SkipEpochs(1 + least - std::min(least, estimate().epoch));
}

void Localizer::AddLidar(const Lidar& lidar) { filter_->AddLidar(lidar); }

void Localizer::InheritPose(const Pose2& map_from_robot) { filter_->InheritPose(map_from_robot); }

void Localizer::InheritCalibration(const LearnedCalibration& learned) {
  filter_->InheritCalibration(learned);
}

void Localizer::CarryOn(const Estimate& last) { filter_->CarryOn(last); }

std::optional<Pose2> Localizer::known_pose() const {
  const TrackerState& state = filter_->present();
  const Monitor& monitor = state.monitor;
  const bool inherited = !monitor.has_pose && !monitor.was_lost && monitor.search &&
                         monitor.search->hint && !monitor.search->hint_is_binding;
  return monitor.HoldsPose(state.time) || inherited ? std::optional(state.estimator.belief.pose())
                                                    : std::nullopt;
}

Estimate Localizer::estimate() const { return filter_->estimate(); }

bool Localizer::searching() const {
  const Monitor& monitor = filter_->present().monitor;
  return monitor.search || monitor.places.all.size() > 1;
}

bool Localizer::has_looked_everywhere() const {
  const auto& search = filter_->present().monitor.search;
  return HasPose(estimate().status) ||
         (search && search->resting_since && !search->is_open() && !search->hint);
}

std::vector<PossiblePlace> Localizer::possible_places() const {
  const Places& places = filter_->present().monitor.places;
  if (places.all.empty() || estimate().bound_m < kUnboundedM) return {};
  return places.Shares();
}

LearnedCalibration Localizer::calibration() const { return filter_->calibration(); }

SightingCounts Localizer::sighting_counts() const {
  return filter_->present().estimator.landmarks.counts;
}

std::vector<std::string> Localizer::silent_sensors() const {
  return filter_->sensors().SilentNames();
}

std::vector<Diagnosis> Localizer::diagnoses() const { return filter_->diagnoses(); }

LocalizerState Localizer::Save() const { return LocalizerState(filter_->Save()); }

}  // namespace rumbo
