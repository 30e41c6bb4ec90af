#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/map/change_evidence.h"
#include "proto/stored/checkpoint.h"
#include "server/drafts/session_drive.h"
#include "server/metrics/metrics.h"
#include "server/options.h"
#include "server/sessions/allowance.h"
#include "server/sessions/event_log.h"
#include "server/sessions/kept_answers.h"
#include "server/sessions/map_catalog.h"
#include "server/sessions/recorder.h"
#include "server/store/store.h"

namespace rumbo::v1 {
class Batch;
class Change;
class LocalizeResponse;
}  // namespace rumbo::v1

namespace rumbo::server {

// The stream that feeds a session, as the session sees it.
class Feed {
 public:
  virtual ~Feed() = default;
  virtual void End(const absl::Status& why) = 0;
  // Ends it if its caller may no longer feed the session.
  virtual void CheckAccess() {}
};

absl::Status Superseded();

// Where a batch is worked on. It starts on the thread that received it, which must not be held up.
// A session whose single readings take long goes to kSlow. Only a robot with no pose goes to
// kSearching, which has the lowest priority.
enum class Lane { kServing, kLong, kSlow, kSearching, kDone };

// What a batch's change leads to, as far as the store had to be asked.
struct Destination {
  MapVersion map;
  StoredDraft draft;
};

// One robot's filter, and the count of what went into it. It outlives its streams. Thread-safe.
class Session {
 public:
  // `origin` gives all but the filter. Its config has the map's version filled in. `drive` is
  // null unless the robot maps.
  Session(stored::Checkpoint origin, MapVersion map, Localizer localizer,
          std::unique_ptr<SessionDrive> drive, const ServerOptions& options, Metrics& metrics,
          EventLog& events);
  ~Session();

  const std::string& robot_id() const { return robot_id_; }
  const std::string& run_id() const { return run_id_; }

  // Makes `feed` the one stream that may apply batches, and ends the one before.
  void Attach(const std::shared_ptr<Feed>& feed);
  void Detach(const Feed& feed, const absl::Status& why);
  // Null if there is none.
  std::shared_ptr<Feed> feed() const;
  // Ends the stream, if there is one.
  void Close(const absl::Status& why);

  // Applies as much of a batch as suits the lane, and returns the lane for the rest. Once it is
  // done, `response` has the answer.
  absl::StatusOr<Lane> Apply(const Feed& feed, const v1::Batch& batch,
                             const absl::StatusOr<Destination>& to, Lane lane,
                             v1::LocalizeResponse& response);
  // Fills in the sequences, and asks for a checkpoint soon.
  void Poll(v1::LocalizeResponse& response);

  // `pose` has passed `FindDefect`.
  Estimate SetPose(const PoseReset& pose);

  // Adds an event of this robot, at its latest pose.
  void Report(EventKind kind, std::string detail, std::string caller = "") const;

  Estimate estimate() const;
  SessionInfo Describe() const;
  // The ends of at most `most` beams of the latest scan, in the map's frame. None while there is no
  // pose.
  std::vector<Point2> LatestScan(std::size_t most) const;

  struct PlacedScan {
    Scan scan;
    Estimate estimate;
  };

  // Its map, and any newer version that it was offered.
  struct OnMap {
    MapVersion map;
    bool follows_latest = false;
    MapVersion offered;
  };
  OnMap on_map() const;
  // Makes it move to a new version before its next batch, if it is still on `from`. See
  // Localizer::UpdateMap.
  struct MapOffer {
    std::shared_ptr<const PreparedMap> from;
    MapVersion to;
    std::optional<Pose2> new_from_old;
  };
  void Offer(MapOffer offer);
  // All empty unless it maps.
  struct InDraft {
    std::string map_id;
    std::string draft_id;
    std::string drive;
  };
  InDraft in_draft() const;
  // It is heard before the next batch.
  void Offer(DraftNews news);
  // The last scan that is good enough to look for changes of the map with. It can be taken once.
  struct Witness {
    PlacedScan placed;
    Lidar lidar;
    MapVersion map;
  };
  std::unique_ptr<Witness> TakeWitness();

  // What the checkpointer needs to know of it.
  struct Standing {
    std::uint64_t fence = 0;  // Zero until the store has granted a claim.
    bool connected = false;
    bool urgent = false;    // Whether a checkpoint should not wait for its period.
    bool finished = false;  // Whether nothing would be lost by dropping it from memory.
    double since_checkpoint_s = 0;
  };
  Standing standing() const;
  void SetFence(std::uint64_t fence);

  // Nothing while it is in the middle of a batch; it then has one ready after that. Call Saved once
  // the write has held.
  struct Snapshot {
    Store::Write write;
    std::uint64_t sequence;
    std::uint64_t changes;
  };
  std::optional<Snapshot> TakeSnapshot();
  void Saved(const Snapshot& snapshot);

 private:
  absl::Status Admit(const Feed& feed, const v1::Batch& batch, Lane lane);
  absl::Status ApplyChange(const v1::Change& message, const absl::StatusOr<Destination>& to);
  void Switch(const MapSwitch& change, const Destination& to, SessionConfig config);
  void TakeNews();
  void EndDrive();
  Estimate Current() const;
  PoseFrame frame() const;
  Snapshot MakeSnapshot(std::unique_lock<std::mutex>* filter_lock);
  void TakeOffer();
  void NoteMap(SessionConfig config, MapVersion map);
  void KeepWitness();
  void ReportNews(EventKind kind, const Estimate& where, std::string detail = "");
  void ReportStatus(const Estimate& estimate);
  Lane NeededLane() const;
  Lane ApplyReadings(const v1::Batch& batch, Lane lane);
  void ApplyReading(const v1::Reading& message, Clock::time_point& now);
  void Answer(const v1::Batch& batch, v1::LocalizeResponse& response);
  void Publish();
  void Replace(const std::shared_ptr<Feed>& feed, const absl::Status& why);

  const std::string robot_id_;
  const std::string run_id_;
  const ServerOptions& options_;
  Metrics& metrics_;
  EventLog& events_;

  // Written under both mutexes, and read under either.
  SessionConfig config_;
  MapVersion map_;
  InDraft in_draft_;

  // A searching thread may hold this for long, so no serving thread waits for it then.
  std::mutex filter_mutex_;
  Localizer localizer_;
  std::unique_ptr<SessionDrive> drive_;
  UnsavedEdits edits_;
  SessionInfo totals_;
  KeptAnswers kept_;
  std::unique_ptr<Recorder> recorder_;
  // The batch in hand.
  std::uint64_t sequence_ = 0;
  int next_reading_ = 0;
  std::vector<Estimate> estimates_;
  std::vector<ReadingNotice> notices_;
  bool any_applied_ = false;
  PlacedScan new_scan_;
  bool is_sent_again_ = false;  // Its events were reported when it was first answered.
  WitnessFilter witness_filter_;
  bool is_timed_ = false;
  Clock::time_point slow_until_;
  // For events.
  Estimate last_placed_;
  bool is_lost_;
  bool is_missing_;  // It has not been TRACKING since it last had no pose.

  mutable std::mutex mutex_;
  SessionInfo published_;  // With no names or robot, which are in the config.
  PlacedScan scan_;
  std::unique_ptr<MapOffer> offer_;
  std::unique_ptr<DraftNews> news_;
  bool owes_snapshot_ = false;
  std::unique_ptr<Snapshot> ready_snapshot_;
  std::unique_ptr<Witness> witness_;
  Lane lane_ = Lane::kServing;  // The quickest lane that may run the filter in its present state.
  bool mid_batch_ = false;
  std::shared_ptr<Feed> feed_;
  Clock::time_point last_heard_;
  Allowance allowance_;
  std::uint64_t fence_ = 0;
  std::uint64_t changes_ = 1;
  std::uint64_t saved_changes_ = 0;
  std::uint64_t durable_sequence_;
  std::size_t unsaved_bytes_ = 0;
  bool urgent_ = true;
  Clock::time_point snapshot_at_ = Clock::now();
};

}  // namespace rumbo::server
