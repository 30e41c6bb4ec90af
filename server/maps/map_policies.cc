#include "server/maps/map_policies.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status_macros.h"
#include "proto/stored/site_records.h"
#include "server/maps/map_uploads.h"

namespace rumbo::server {
namespace {

constexpr const char* kPolicyShelf = "policies";
constexpr std::size_t kMostOnTrial = 100;

MapPolicy PolicyIn(const std::string& record, std::uint64_t latest) {
  const MapPolicy kept = stored::DecodePolicy(record).value_or(MapPolicy{});
  return {kept.auto_accept.value_or(AutoAccept::kOff),
          kept.trial && kept.trial->version > latest ? *kept.trial : Trial{}};
}

}  // namespace

absl::StatusOr<MapPolicy> MapPolicies::Get(const std::string& map_id, std::uint64_t latest) {
  RUMBO_ASSIGN_OR_RETURN(const Store::Entry entry, store_.LoadEntry(kPolicyShelf, map_id));
  return PolicyIn(entry.record, latest);
}

absl::Status MapPolicies::Check(const Trial& trial, const MapInfo& latest) {
  if (trial.version == 0) return absl::OkStatus();
  if (trial.robot_ids.empty() || trial.robot_ids.size() > kMostOnTrial)
    return absl::InvalidArgumentError(
        absl::StrCat("a trial must have 1 to ", kMostOnTrial, " robots"));
  for (const std::string& robot_id : trial.robot_ids)
    RUMBO_RETURN_IF_ERROR(ValidateId("each of robot_ids", robot_id));
  RUMBO_RETURN_IF_ERROR(maps_.Get(latest.map_id, trial.version).status());
  if (trial.version > latest.version) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(
      "only a version that is held back, and newer than the latest, can be tried; that is version ",
      latest.version));
}

absl::StatusOr<MapPolicy> MapPolicies::Set(const std::string& map_id, const MapPolicy& change,
                                           const std::string& caller) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  if (IsContentId(map_id)) return NamedByContent(map_id);
  RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, maps_.Get(map_id, 0));
  RUMBO_RETURN_IF_ERROR(Check(change.trial.value_or(Trial{}), latest.info));
  MapPolicy policy;
  RUMBO_RETURN_IF_ERROR(store_.Update(kPolicyShelf, map_id, [&](const std::string& record) {
    policy = PolicyIn(record, latest.info.version);
    if (change.auto_accept) policy.auto_accept = change.auto_accept;
    if (change.trial) policy.trial = change.trial->version != 0 ? *change.trial : Trial{};
    return stored::Encode(policy);
  }));
  if (change.auto_accept)
    events_.AddMapChange(latest.info, caller,
                         absl::StrCat("automatic accepting was set to ",
                                      kAutoAcceptNames.at(static_cast<int>(*change.auto_accept))));
  if (change.trial)
    events_.AddMapChange(latest.info, caller,
                         change.trial->version == 0
                             ? "its trial was ended"
                             : absl::StrCat("version ", change.trial->version, " is tried on ",
                                            absl::StrJoin(change.trial->robot_ids, ", ")));
  return policy;
}

Store::Edit MapPolicies::Erased(const std::string& map_id) { return {kPolicyShelf, map_id}; }

}  // namespace rumbo::server
