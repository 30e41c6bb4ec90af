#include "core/mapping/live/live_map.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/mapping/tears.h"

namespace rumbo::mapping {
namespace {

constexpr LiveMapParams kLiveMap;
constexpr std::size_t kBeforeTear = 3 * kMaxLidars;  // The keyframes that a tear is told from.

std::size_t BytesOf(std::span<const Keyframe> keyframes) {
  std::size_t bytes = 0;
  for (const Keyframe& keyframe : keyframes) {
    bytes += sizeof(Keyframe) + keyframe.returns.size() * sizeof(Keyframe::Return) +
             keyframe.open_rad.size() * sizeof(float) +
             (keyframe.poles.size() + keyframe.sightings.size()) * sizeof(Observation);
  }
  return std::max(bytes, kLiveMap.least_bytes);
}

std::string FrameAt(const Stretch& stretch) {
  return stretch.serial == 0 ? stretch.drive : absl::StrCat(stretch.drive, "+", stretch.serial);
}

double DrivenAlong(std::span<const Keyframe> keyframes) {
  double driven_m = 0;
  for (std::size_t i = 1; i < keyframes.size(); ++i)
    driven_m += Distance(keyframes[i - 1].reckoned, keyframes[i].reckoned);
  return driven_m;
}

// The first of the keyframes that come after their last tear, if they have one.
std::optional<std::size_t> AfterTear(std::span<const Keyframe> before,
                                     std::span<const Keyframe> keyframes) {
  before = before.last(std::min(before.size(), kBeforeTear));
  std::vector<Keyframe> both(before.begin(), before.end());
  both.insert(both.end(), keyframes.begin(), keyframes.end());
  const auto tears = FindTears(both);
  if (tears.empty() || tears.back().second < before.size()) return std::nullopt;
  return tears.back().second - before.size();
}

}  // namespace

std::optional<Anchor> LiveMap::Course::AnchorOf(const Stretch& stretch) const {
  if (stretch.anchor || !anchor || serial != stretch.serial - 1) return stretch.anchor;
  return Anchor{anchor->drive, anchor->travelled_m,
                anchor->pose * StepTo(last, stretch.keyframes[0])};
}

void LiveMap::Add(Stretch stretch) {
  Course& course = courses_[stretch.drive];
  const std::uint32_t serial = stretch.serial;
  if (!stretch.keyframes.empty() && course.serial < serial)
    course.waiting.insert_or_assign(serial, std::move(stretch));
}

// The drives take turns. One that is anchored to what has yet to come waits for the others.
bool LiveMap::Step(std::vector<Passed>& passed) {
  if (!is_behind()) return graph_.Review();
  Course& course =
      std::ranges::min_element(courses_, {}, [this](const auto& entry) {
        const Course& each = entry.second;
        const Stretch* next = each.is_ready() ? &each.waiting.begin()->second : nullptr;
        return std::tuple(next == nullptr,
                          next != nullptr && next->anchor && !graph_.Has(*next->anchor), each.turn);
      })->second;
  course.turn = ++turns_;
  TakeIn(std::move(course.waiting.extract(course.waiting.begin()).mapped()), course, passed);
  return true;
}

bool LiveMap::is_behind() const {
  return std::ranges::any_of(courses_, [](const auto& entry) { return entry.second.is_ready(); });
}

bool LiveMap::is_swamped() const {
  std::size_t bytes = 0;
  for (const auto& [drive, course] : courses_) {
    for (const auto& [serial, stretch] : course.waiting) bytes += BytesOf(stretch.keyframes);
  }
  return bytes > 2 * most_bytes_;
}

void LiveMap::TakeIn(Stretch stretch, Course& course, std::vector<Passed>& passed) {
  std::optional<Anchor> anchor = course.AnchorOf(stretch);
  if (anchor && !graph_.Has(*anchor)) anchor.reset();
  const std::span<const Keyframe> keyframes = stretch.keyframes;
  const std::size_t middle = keyframes.size() / 2;
  std::optional<Anchor> reached = anchor;
  std::optional<LiveGraph::Revisit> revisit;
  if (reached) {
    reached->pose = reached->pose * Across(keyframes.first(middle + 1));
    revisit = graph_.Locate(Submap(keyframes, 0, 0), *reached);
  }
  const bool is_known = revisit && revisit->visits >= kLiveMap.most_visits;
  if ((!stretch.is_passing && !is_known && bytes_ < most_bytes_) || HoldsAnAnchor(stretch)) {
    Keep(std::move(stretch), std::move(anchor), course);
    return;
  }
  if (revisit) reached = revisit->middle;
  if (reached) reached->pose = reached->pose * Across(keyframes.subspan(middle));
  Stretch mark = stretch.Mark();
  mark.anchor = course.anchor = reached;
  course.last = keyframes.back().Blind();
  const bool had_passed = !std::exchange(course.piece, std::nullopt);
  const std::optional<std::uint32_t> earlier = std::exchange(course.serial, stretch.serial);
  passed.push_back({std::move(mark), had_passed ? earlier : std::nullopt});
}

// An earlier map of the same stretches may have kept it, and passed others that rest on it.
bool LiveMap::HoldsAnAnchor(const Stretch& stretch) const {
  for (const auto& [drive, course] : courses_) {
    for (const auto& [serial, other] : course.waiting) {
      if (other.anchor && other.anchor->drive == stretch.drive &&
          other.anchor->travelled_m >= stretch.keyframes[0].travelled_m &&
          other.anchor->travelled_m <= stretch.keyframes.back().travelled_m)
        return true;
    }
  }
  return false;
}

void LiveMap::Keep(Stretch stretch, std::optional<Anchor> anchor, Course& course) {
  std::vector<Keyframe>& keyframes = stretch.keyframes;
  bytes_ += BytesOf(keyframes);
  if (stretch.anchor || !anchor) course.piece.reset();
  std::string name = FrameAt(stretch);
  if (const auto first =
          AfterTear(course.piece ? graph_.keyframes(*course.piece) : std::span<const Keyframe>(),
                    keyframes)) {
    keyframes.erase(keyframes.begin(), keyframes.begin() + static_cast<std::ptrdiff_t>(*first));
    course.piece.reset();
    anchor.reset();
    name += " carried";
  }
  course.serial = stretch.serial;
  course.last = keyframes.back().Blind();
  course.anchor = {stretch.drive, course.last.travelled_m};
  if (course.piece) {
    graph_.Extend(*course.piece, std::move(keyframes));
  } else {
    course.piece = graph_.Begin({name, stretch.drive, stretch.robot_id, stretch.began_unix_s},
                                anchor, std::move(keyframes));
  }
}

std::optional<LiveMap::Tip> LiveMap::TipOf(const Course& course) {
  if (course.waiting.empty()) return std::nullopt;
  graph_.Solve();
  const Stretch& stretch = course.waiting.begin()->second;
  const std::optional<Anchor> anchor = course.AnchorOf(stretch);
  if (const auto spot = anchor ? graph_.SpotOf(*anchor) : std::nullopt) return Tip{&stretch, *spot};
  if (stretch.is_passing || bytes_ >= most_bytes_ || course.is_ready()) return std::nullopt;
  return Tip{&stretch, {FrameAt(stretch)}};
}

std::optional<Placement> LiveMap::PlacementOf(const std::string& drive) {
  const auto course = courses_.find(drive);
  const std::optional<Tip> tip = course != courses_.end() ? TipOf(course->second) : std::nullopt;
  if (!tip) return std::nullopt;
  return Placement{tip->spot.frame, tip->spot.pose * Across(tip->stretch->keyframes),
                   tip->stretch->own, loops()};
}

std::vector<LiveMap::Frame> LiveMap::Frames() {
  graph_.Solve();
  std::vector<Frame> frames;
  if (base_ != nullptr) frames.push_back({kBaseFrame});
  const auto add = [&frames](const std::string& name, const std::string& robot_id,
                             double driven_m) {
    const auto known = std::ranges::find(frames, name, &Frame::name);
    Frame& frame = known != frames.end() ? *known : frames.emplace_back(Frame{name});
    frame.driven_m += driven_m;
    if (std::ranges::count(frame.robot_ids, robot_id) == 0) frame.robot_ids.push_back(robot_id);
  };
  for (std::size_t piece = 0; piece < graph_.pieces().size(); ++piece)
    add(graph_.FrameOf(piece), graph_.pieces()[piece].robot_id,
        DrivenAlong(graph_.keyframes(piece)));
  for (const auto& [drive, course] : courses_) {
    if (const std::optional<Tip> tip = TipOf(course))
      add(tip->spot.frame, tip->stretch->robot_id,
          tip->stretch->is_passing ? 0 : DrivenAlong(tip->stretch->keyframes));
  }
  std::ranges::stable_sort(frames, std::ranges::greater(), [](const Frame& frame) {
    return std::pair(frame.name == kBaseFrame, frame.driven_m);
  });
  std::erase_if(sketches_, [&frames](const auto& sketch) {
    return std::ranges::count(frames, sketch.first, &Frame::name) == 0;
  });
  return frames;
}

Picture LiveMap::Draw(const std::string& frame) {
  graph_.Solve();
  Sketch::Pieces settled;
  for (std::size_t piece = 0; piece < graph_.pieces().size(); ++piece) {
    if (graph_.FrameOf(piece) == frame) settled[piece] = graph_.KeyframesOf(piece);
  }
  std::vector<PlacedKeyframe> fresh;
  for (const auto& [drive, course] : courses_) {
    const std::optional<Tip> tip = TipOf(course);
    if (!tip || tip->spot.frame != frame || tip->stretch->is_passing || bytes_ >= most_bytes_)
      continue;
    const std::vector<Keyframe>& keyframes = tip->stretch->keyframes;
    for (const Keyframe& keyframe : keyframes)
      fresh.push_back(
          {&keyframe, tip->spot.pose.pose * Between(keyframes[0].reckoned, keyframe.reckoned)});
  }
  const bool has_base = frame == kBaseFrame && base_ != nullptr && base_->map.grid;
  return sketches_.try_emplace(frame, resolution_m_, has_base ? &*base_->map.grid : nullptr)
      .first->second.Update(settled, fresh);
}

std::vector<OpenLoop> LiveMap::OpenLoops(const std::string& frame) {
  graph_.Solve();
  return graph_.OpenLoops(frame);
}

}  // namespace rumbo::mapping
