#include "proto/stored/resume.h"

#include "core/filter/estimator.h"
#include "proto/stored/filter_state.h"
#include "proto/stored/v1_filter.h"

namespace rumbo::stored {

Resumed Resume(const Checkpoint& checkpoint, const std::shared_ptr<const PreparedMap>& map) {
  const SessionConfig& config = checkpoint.config;
  const bool is_v1 = checkpoint.filter_state.empty();
  const absl::StatusOr<LocalizerState> state =
      is_v1 ? MigrateV1Filter(checkpoint.v1_filter) : DecodeState(checkpoint.filter_state);
  if (state.ok() && !is_v1)
    return {Localizer::Restore(config.robot, map, *state, config.localizer), {}};

  // Today's filter makes slightly other estimates of version 1's last readings, so the recorded
  // estimate has the last word. There is none before the first reading, or in its recordings.
  Estimator estimator(config.robot, map, config.start, config.localizer);
  if (state.ok()) estimator.Restore(state->contents());
  if (checkpoint.info.estimate.stamp != 0)
    estimator.ResumeFrom(checkpoint.info.estimate, checkpoint.info.calibration);
  if (!state.ok()) estimator.NoteStateUnreadable();
  return {Localizer::Restore(config.robot, map, LocalizerState(estimator.Save()), config.localizer),
          state.status()};
}

}  // namespace rumbo::stored
