#include "proto/stored/checkpoint.h"

#include <utility>

#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/convert_site.h"
#include "proto/stored/record.h"
#include "proto/stored/v1_filter.h"
#include "rumbo/stored/v1/stored.pb.h"

namespace rumbo::stored {

void Bind(Binder& io, v1::EarlierVersion& m, EarlierVersion& v) {
  RUMBO_NUMBER(version);
  RUMBO_NUMBER(digest);
  RUMBO_PART(frame);
}

void Bind(Binder& io, v1::Floor& m, Floor& v) {
  RUMBO_NUMBER(map_id);
  RUMBO_NUMBER(version);
  RUMBO_NUMBER(digest);
  RUMBO_NUMBER(filter_state);
  RUMBO_NUMBER(behind);
  RUMBO_NUMBER(is_searched);
  RUMBO_OPTIONAL_PART(viewed_at);
}

void ToProto(Checkpoint checkpoint, v1::Checkpoint& out) {
  rumbo::ToProto(checkpoint.config, *out.mutable_open());
  out.mutable_open()->set_run_id(checkpoint.run_id);
  rumbo::ToProto(checkpoint.info, *out.mutable_session());
  out.set_filter(EncodeV1Filter(checkpoint.info, checkpoint.known_pose));
  out.set_filter_state(std::move(checkpoint.filter_state));
  out.set_drive(std::move(checkpoint.drive));
  if (checkpoint.known_pose) rumbo::ToProto(*checkpoint.known_pose, *out.mutable_known_pose());
  for (auto& [sequence, response] : checkpoint.answers) {
    v1::Answer& answer = *out.add_answers();
    answer.set_sequence(sequence);
    answer.set_response(std::move(response));
  }
  for (const EarlierVersion& version : checkpoint.earlier_versions)
    *out.add_earlier_versions() = ToMessage<v1::EarlierVersion>(version);
  for (const Floor& floor : checkpoint.floors) *out.add_floors() = ToMessage<v1::Floor>(floor);
}

absl::StatusOr<Checkpoint> FromProto(const v1::Checkpoint& message) {
  absl::StatusOr<SessionConfig> config = rumbo::FromProto(message.open());
  if (!config.ok()) return Corrupt(std::string(config.status().message()));
  Checkpoint checkpoint = {*std::move(config), message.open().run_id(),
                           rumbo::FromProto(message.session()), message.filter_state()};
  if (checkpoint.filter_state.empty()) checkpoint.v1_filter = message.filter();
  checkpoint.drive = message.drive();
  if (message.has_known_pose()) checkpoint.known_pose = rumbo::FromProto(message.known_pose());
  for (const v1::Answer& answer : message.answers())
    checkpoint.answers.push_back({answer.sequence(), answer.response()});
  for (const v1::EarlierVersion& version : message.earlier_versions()) {
    RUMBO_ASSIGN_OR_RETURN(checkpoint.earlier_versions.emplace_back(),
                           FromMessage<EarlierVersion>(version));
  }
  for (const v1::Floor& floor : message.floors()) {
    RUMBO_ASSIGN_OR_RETURN(checkpoint.floors.emplace_back(), FromMessage<Floor>(floor));
  }
  return checkpoint;
}

std::string EncodeCheckpoint(Checkpoint checkpoint) {
  v1::Checkpoint message;
  ToProto(std::move(checkpoint), message);
  return Seal(Kind::kCheckpoint, message);
}

absl::StatusOr<Checkpoint> DecodeCheckpoint(std::string_view record) {
  v1::Checkpoint message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kCheckpoint, record, message));
  return FromProto(message);
}

std::string EncodeSummary(const Summary& summary) {
  v1::Summary message;
  rumbo::ToProto(summary.info, *message.mutable_session());
  message.set_saved_unix_s(summary.saved_unix_s);
  return Seal(Kind::kSummary, message);
}

absl::StatusOr<Summary> DecodeSummary(std::string_view record) {
  v1::Summary message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kSummary, record, message));
  return Summary{rumbo::FromProto(message.session()), message.saved_unix_s()};
}

}  // namespace rumbo::stored
