#include "proto/stored/resume.h"

#include "core/filter/filter.h"
#include "proto/stored/filter_state.h"
#include "proto/stored/v1_filter.h"

namespace rumbo::stored {

Resumed Resume(const Checkpoint& checkpoint, const std::shared_ptr<const PreparedMap>& map) {
  const SessionConfig& config = checkpoint.config;
  const bool is_v1 = checkpoint.filter_state.empty();
  bool is_migrated = is_v1;
  const absl::StatusOr<LocalizerState> state =
      is_v1 ? MigrateV1Filter(checkpoint.v1_filter)
            : DecodeState(checkpoint.filter_state, &is_migrated);
  if (state.ok() && !is_migrated)
    return {Localizer::Restore(config.robot, map, *state, config.localizer), {}};

  // Today's filter makes slightly other estimates of an older release's last readings, so the
  // recorded estimate has the last word. There is none before the first reading, or in a recording.
  Filter filter(config.robot, map, config.start, config.localizer);
  if (state.ok()) filter.Restore(state->contents());
  if (checkpoint.info.estimate.stamp != 0)
    filter.ResumeFrom(checkpoint.info.estimate, checkpoint.info.calibration);
  if (!state.ok()) filter.NoteStateUnreadable();
  return {Localizer::Restore(config.robot, map, LocalizerState(filter.Save()), config.localizer),
          state.status()};
}

}  // namespace rumbo::stored
