#include "server/drafts/draft_builder.h"

#include <algorithm>
#include <utility>

#include "core/base/status_macros.h"

namespace rumbo::server {
namespace {

constexpr double kPollS = 0.2;
constexpr double kSweepS = 60;
constexpr double kKeptIdleS = 60;

}  // namespace

DraftBuilder::DraftBuilder(Site& site)
    : site_(site), thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void DraftBuilder::Enrol(const std::shared_ptr<Session>& session) {
  const InDraft place = session->bulletin().in_draft();
  if (place.drive.empty()) return;
  // The robot may have moved onto the finished map since its checkpoint, and must not be taken
  // back.
  if (const auto last = site_.drafts.Last(place.map_id);
      last.ok() && (!last->is_open() || last->id != place.draft_id))
    OfferEnding(*session, place, *last);
  const std::scoped_lock lock(mutex_);
  tasks_.emplace_back([this, session] { mappers_[session.get()] = {session}; });
  posted_.notify_one();
}

absl::StatusOr<DraftView> DraftBuilder::View(const StoredDraft& draft, const DraftQuery& query) {
  absl::StatusOr<DraftView> view;
  std::unique_lock lock(mutex_);
  const auto look = [&] {
    const absl::StatusOr<Workshop*> workshop = WorkshopOf(draft);
    view = workshop.ok() ? (*workshop)->View(query) : absl::StatusOr<DraftView>(workshop.status());
  };
  const std::future<void> done = tasks_.emplace_back(look).get_future();
  posted_.notify_one();
  lock.unlock();
  done.wait();
  if (view.ok()) view->draft = draft.draft;
  return view;
}

void DraftBuilder::Run(const std::stop_token& stop) {
  // With one robot, it would only starve on a busy computer.
  NameThisThread("rumbo-drafts", site_.options.max_sessions > 1 ? 10 : 0);
  Clock::time_point polled;
  Clock::time_point swept = Clock::now();
  for (bool is_busy = false; !stop.stop_requested();) {
    const double wait_s = is_busy                                  ? 0
                          : mappers_.empty() && workshops_.empty() ? kSweepS
                                                                   : kPollS - SecondsSince(polled);
    std::unique_lock lock(mutex_);
    posted_.wait_for(lock, stop, std::chrono::duration<double>(wait_s),
                     [this] { return !tasks_.empty(); });
    std::vector<std::packaged_task<void()>> tasks = std::exchange(tasks_, {});
    lock.unlock();
    for (std::packaged_task<void()>& task : tasks) task();
    if (SecondsSince(polled) >= kPollS) {
      polled = Clock::now();
      Poll();
    }
    if (SecondsSince(swept) >= kSweepS) {
      swept = Clock::now();
      site_.drafts.Sweep().IgnoreError();
    }
    is_busy =
        std::ranges::count_if(workshops_, [](const auto& each) { return each.second->Step(); }) > 0;
    Tell();
  }
}

// While the store is down, all stays as it is.
void DraftBuilder::Poll() {
  if (mappers_.empty() && workshops_.empty()) return;
  const absl::StatusOr<std::vector<StoredDraft>> open = site_.drafts.List();
  if (!open.ok()) return;
  std::set<std::string> in_use;
  std::erase_if(mappers_, [&](const auto& mapper) {
    const std::shared_ptr<Session> session = mapper.second.session.lock();
    const InDraft place = session ? session->bulletin().in_draft() : InDraft{};
    if (place.drive.empty()) return true;
    in_use.insert(place.draft_id);
    // It is asked for again, as it may have been started since the list was made.
    const auto listed = std::ranges::find(*open, place.draft_id, &StoredDraft::id);
    const absl::StatusOr<StoredDraft> last =
        listed != open->end() ? *listed : site_.drafts.Last(place.map_id);
    if (last.ok() && last->is_open() && last->id == place.draft_id) {
      WorkshopOf(*last).IgnoreError();
    } else if (last.ok()) {
      OfferEnding(*session, place, *last);
    }
    return false;
  });
  std::erase_if(workshops_, [&](const auto& each) {
    const auto& [id, workshop] = each;
    return std::ranges::count(*open, id, &StoredDraft::id) == 0 ||
           (!in_use.contains(id) && workshop->idle_s() > kKeptIdleS);
  });
  for (const auto& [id, workshop] : workshops_) workshop->Load().IgnoreError();
}

void DraftBuilder::Tell() {
  for (auto& [key, mapper] : mappers_) {
    const std::shared_ptr<Session> session = mapper.session.lock();
    const InDraft place = session ? session->bulletin().in_draft() : InDraft{};
    const auto found = workshops_.find(place.draft_id);
    if (found == workshops_.end()) continue;
    Workshop& workshop = *found->second;
    if (std::exchange(mapper.told_revision, workshop.revision()) != workshop.revision())
      session->mailbox().Put(workshop.NewsOf(place.drive));
  }
}

absl::StatusOr<Workshop*> DraftBuilder::WorkshopOf(const StoredDraft& draft) {
  if (const auto found = workshops_.find(draft.id); found != workshops_.end())
    return found->second.get();
  RUMBO_ASSIGN_OR_RETURN(MapVersion base,
                         site_.maps.Get(draft.draft.base_map_id, draft.draft.base_version));
  auto workshop = std::make_unique<Workshop>(site_, draft, std::move(base));
  RUMBO_RETURN_IF_ERROR(workshop->Load());
  return (workshops_[draft.id] = std::move(workshop)).get();
}

void DraftBuilder::OfferEnding(Session& session, const InDraft& place, const StoredDraft& last) {
  const absl::StatusOr<MapVersion> latest = site_.maps.LatestIfAny(place.map_id, [] {});
  if (!latest.ok()) return;
  DraftNews::Ending ending = {*latest};
  if (last.id == place.draft_id) {
    ending.was_finished = !last.map_head.empty();
    ending.is_base =
        last.draft.base_map_id == place.map_id && last.draft.base_version == latest->info.version;
    const auto own = last.map_from_own.find(place.drive);
    if (own != last.map_from_own.end() && last.map_head == latest->head)
      ending.map_from_own = own->second;
  }
  session.mailbox().Put(DraftNews{.drive = place.drive, .ending = std::move(ending)});
}

}  // namespace rumbo::server
