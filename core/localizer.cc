#include "core/localizer.h"

#include <utility>

#include "core/filter/estimator.h"

namespace rumbo {

LocalizerState::LocalizerState(EstimatorState contents)
    : contents_(std::make_shared<const EstimatorState>(std::move(contents))) {}

bool LocalizerState::operator==(const LocalizerState& other) const {
  return contents() == other.contents();
}

Localizer::Localizer(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                     const std::optional<PoseReset>& start, const LocalizerOptions& options)
    : estimator_(std::make_unique<Estimator>(robot, map, start, options)) {}

Localizer Localizer::Restore(const Robot& robot, const std::shared_ptr<const PreparedMap>& map,
                             const LocalizerState& state, const LocalizerOptions& options) {
  Localizer localizer(robot, map, std::nullopt, options);
  localizer.estimator_->Restore(state.contents());
  return localizer;
}

Localizer::Localizer(Localizer&& other) noexcept = default;
Localizer& Localizer::operator=(Localizer&& other) noexcept = default;
Localizer::~Localizer() = default;

std::optional<Notice> Localizer::Add(const Reading& reading) { return estimator_->Add(reading); }

void Localizer::SetPose(const PoseReset& pose) { estimator_->SetPose(pose); }

void Localizer::ChangeMap(const std::shared_ptr<const PreparedMap>& map,
                          const std::optional<PoseReset>& pose) {
  estimator_->ChangeMap(map, pose);
}

void Localizer::UpdateMap(const std::shared_ptr<const PreparedMap>& map,
                          const std::optional<Pose2>& new_from_old) {
  estimator_->UpdateMap(map, new_from_old);
}

void Localizer::SearchAgain() { estimator_->SearchAgain(); }

void Localizer::AddLidar(const Lidar& lidar) { estimator_->AddLidar(lidar); }

void Localizer::InheritPose(const Pose2& map_from_robot) {
  estimator_->InheritPose(map_from_robot);
}

void Localizer::InheritCalibration(const LearnedCalibration& learned) {
  estimator_->InheritCalibration(learned);
}

void Localizer::CarryOn(const Estimate& last) { estimator_->CarryOn(last); }

std::optional<Pose2> Localizer::known_pose() const {
  const TrackerState& state = estimator_->present();
  const bool inherited =
      state.mode == Mode::kSearching && state.search->hint && !state.search->hint_is_binding;
  return !state.search || inherited ? std::optional(state.belief.pose()) : std::nullopt;
}

Estimate Localizer::estimate() const { return estimator_->estimate(); }

bool Localizer::searching() const {
  const Mode mode = estimator_->present().mode;
  return IsSearching(mode) || IsChecking(mode);
}

LearnedCalibration Localizer::calibration() const { return estimator_->calibration(); }

SightingCounts Localizer::sighting_counts() const { return estimator_->present().landmarks.counts; }

std::vector<std::string> Localizer::silent_sensors() const {
  return estimator_->sensors().SilentNames();
}

std::vector<Diagnosis> Localizer::diagnoses() const { return estimator_->diagnoses(); }

LocalizerState Localizer::Save() const { return LocalizerState(estimator_->Save()); }

}  // namespace rumbo
