// The calls about maps that are being built.

#include "client/sdk/fleet_call.h"

namespace rumbo {

using Drafts = v1::DraftService::Stub;

absl::StatusOr<Draft> FleetClient::StartDraft(const DraftSettings& settings) const {
  auto request = About<v1::StartDraftRequest>(settings.map_id);
  request.set_base_map_id(settings.base_map_id);
  request.set_base_version(settings.base_version);
  request.set_blank(settings.blank);
  request.set_resolution_m(settings.resolution_m);
  request.mutable_robot_ids()->Add(settings.robot_ids.begin(), settings.robot_ids.end());
  RUMBO_ASSIGN_OR_RETURN(const auto response, Call(*this).Ask(&Drafts::StartDraft, request));
  return FromProto(response.draft());
}

absl::StatusOr<std::vector<Draft>> FleetClient::ListDrafts() const {
  RUMBO_ASSIGN_OR_RETURN(const auto response,
                         Call(*this).Ask(&Drafts::ListDrafts, v1::ListDraftsRequest()));
  std::vector<Draft> drafts;
  for (const v1::Draft& draft : response.drafts()) drafts.push_back(FromProto(draft));
  return drafts;
}

absl::StatusOr<DraftView> FleetClient::GetDraft(const DraftQuery& query) const {
  auto request = About<v1::GetDraftRequest>(query.map_id);
  request.set_frame(query.frame);
  request.set_summary_only(query.summary_only);
  request.set_known_revision(query.known_revision);
  request.set_refined(query.refined);
  Call call(*this, /*timed=*/!query.refined);
  const auto reader = call.drafts.GetDraft(&call.context, request);
  DraftView view;
  for (v1::GetDraftResponse response; reader->Read(&response);) {
    if (response.has_view()) view = FromProto(response.view());
    RUMBO_RETURN_IF_ERROR(AppendChunk(response.chunk(), view.map));
  }
  RUMBO_RETURN_IF_ERROR(call.Check(reader->Finish()));
  if (view.map.grid) RUMBO_RETURN_IF_ERROR(Validate(view.map));
  return view;
}

absl::StatusOr<FinishedDraft> FleetClient::FinishDraft(const std::string& map_id) const {
  RUMBO_ASSIGN_OR_RETURN(const auto response,
                         Call(*this, /*timed=*/false)
                             .Ask(&Drafts::FinishDraft, About<v1::FinishDraftRequest>(map_id)));
  return FinishedDraft{FromProto(response.map()),
                       {response.warnings().begin(), response.warnings().end()}};
}

absl::Status FleetClient::DiscardDraft(const std::string& map_id) const {
  return Call(*this).Ask(&Drafts::DiscardDraft, About<v1::DiscardDraftRequest>(map_id)).status();
}

}  // namespace rumbo
