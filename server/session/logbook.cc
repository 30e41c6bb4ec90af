#include "server/session/logbook.h"

#include <algorithm>
#include <utility>

#include "server/maps/map_uploads.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kMostPages = 4;
constexpr std::size_t kMostOnAPage = 200;  // Of losses, and of arrivals.
constexpr std::size_t kScansOfAFleet = 128;
constexpr Stamp kLongestGap = 5 * kSecond;
constexpr double kSampledM = 1;
constexpr double kForgottenLessonS = 5;

}  // namespace

void Logbook::Page::AddTo(Survey& survey, const std::string& robot_id) const {
  for (const PlacedScan& scan : scans) survey.Add(robot_id, *map.prepared, scan);
  Survey more = {.status_s = {{robot_id, status_s}}, .arrivals = arrivals};
  for (const Point2& loss : losses) ++more.squares[Survey::KeyOf(loss)].losses;
  survey.Merge(more);
}

void Logbook::Add(const MapVersion& map, const PlacedScan& placed,
                  const std::optional<StationPose>& station, bool may_witness) {
  if (!map.prepared) return;
  const std::scoped_lock lock(mutex_);
  if (may_witness && map.info.grid && witness_filter_.Takes(placed.estimate))
    witness_ = std::make_unique<Witness>(Witness{placed, map});
  if (class_ && SecondsSince(class_->asked) > kForgottenLessonS) class_.reset();
  if (class_ && !class_->teacher.is_done()) {
    placed.scan.ranges_m.empty() ? class_->teacher.Add(placed.estimate)
                                 : class_->teacher.Add(placed);
    class_->lesson = {class_->lesson.id, {}, map.info.map_id, map.info.version, map.info.digest};
  }
  // A robot's own map has no site to survey.
  if (!IsContentId(map.info.map_id)) Note(map, placed, station);
}

void Logbook::Note(const MapVersion& map, const PlacedScan& placed,
                   const std::optional<StationPose>& station) {
  if (pages_.empty() || pages_.back().map.prepared != map.prepared) {
    if (pages_.size() == kMostPages) pages_.erase(pages_.begin());
    pages_.push_back({map, UnixSeconds()});
  }
  Page& page = pages_.back();
  const Estimate& now = placed.estimate;
  const Estimate last = std::exchange(last_, now);
  if (last.stamp != 0 && now.stamp > last.stamp && now.stamp - last.stamp < kLongestGap)
    page.status_s.at(static_cast<std::size_t>(last.status)) += ToSeconds(now.stamp - last.stamp);
  if (now.status == TrackingStatus::kLost && HasPose(last.status) &&
      page.losses.size() < kMostOnAPage)
    page.losses.push_back({last.map_from_robot.x, last.map_from_robot.y});
  if (!HasPose(now.status)) return;
  if (page.scans.size() < room_ &&
      Distance(now.map_from_robot, sampled_.map_from_robot) > kSampledM) {
    page.scans.push_back(placed);
    sampled_ = now;
  }
  if (map.prepared->map.stations.empty() || page.arrivals.size() >= kMostOnAPage) return;
  if (std::optional<Arrival> arrival = arrivals_.Add(map.prepared->map, now, station)) {
    arrival->robot_id = robot_id_;
    arrival->unix_s = UnixSeconds();
    page.arrivals.push_back(*std::move(arrival));
  }
}

std::vector<Logbook::Page> Logbook::TakePages(std::size_t room) {
  const std::scoped_lock lock(mutex_);
  room_ = room;
  return std::exchange(pages_, {});
}

std::optional<Logbook::Witness> Logbook::TakeWitness() {
  const std::scoped_lock lock(mutex_);
  if (!witness_) return std::nullopt;
  return std::move(*std::exchange(witness_, nullptr));
}

std::optional<stored::Lesson> Logbook::Teach(const std::string& id) {
  std::unique_lock lock(mutex_);
  if (!class_ || class_->lesson.id != id) class_ = std::make_unique<Class>(Class{{id}});
  class_->asked = Clock::now();
  if (!class_->teacher.is_done()) return std::nullopt;
  const std::unique_ptr<Class> done = std::move(class_);
  lock.unlock();
  done->lesson.station = done->teacher.Taught();
  return done->lesson;
}

std::size_t Logbooks::room() const {
  return std::max<std::size_t>(1, kScansOfAFleet / (all_.size() + 1));
}

std::shared_ptr<Logbook> Logbooks::Open(const std::string& robot_id) {
  const std::scoped_lock lock(mutex_);
  return all_.emplace_back(std::make_shared<Logbook>(robot_id, room()));
}

void Logbooks::TakePages(
    absl::FunctionRef<bool(const std::string& robot_id, const Logbook::Page&)> take) {
  std::unique_lock lock(mutex_);
  bool goes_on = true;
  for (std::size_t left = all_.size(); goes_on && left > 0 && !all_.empty(); --left) {
    const bool is_in_use = all_.front().use_count() > 1;
    const std::shared_ptr<Logbook> logbook = std::move(all_.front());
    all_.pop_front();
    const std::vector<Logbook::Page> pages = logbook->TakePages(room());
    if (is_in_use) all_.push_back(logbook);
    lock.unlock();
    for (const Logbook::Page& page : pages) goes_on &= take(logbook->robot_id(), page);
    lock.lock();
  }
}

}  // namespace rumbo::server
