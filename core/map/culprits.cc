// Tells a place's disagreement from a robot's, by Tukey's median polish of their table.

#include <set>

#include "absl/strings/str_cat.h"
#include "core/base/statistics.h"
#include "core/map/survey.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr double kPlaceMisfit = 0.15;
constexpr double kRobotMisfit = 0.08;
constexpr double kRobotShiftM = 0.008;  // These two are of weighted travel.
constexpr double kStationShiftM = 0.025;
constexpr std::size_t kFewestPlaces = 8;

// Each value is taken to be the sum of its robot's effect, its place's, and noise.
template <typename Place>
struct Polish {
  using Values = Eigen::Vector4d;
  struct Effect {
    Values value = Values::Zero();
    std::size_t others = 0;  // The places of a robot, or the robots at a place.
  };

  void Solve() {
    for (int round = 0; round < 4; ++round) {
      Sweep(robots, [this](const Row& row) {
        return std::tuple(row.robot, row.place, Values(row.values - places[row.place].value));
      });
      // What is usual among the robots is the places' doing.
      if (robots.size() > 2) Centre(robots);
      Sweep(places, [this](const Row& row) {
        return std::tuple(row.place, row.robot, Values(row.values - robots[row.robot].value));
      });
    }
  }

  static Values MedianOf(const std::vector<Values>& all) {
    Values median;
    for (int k = 0; k < 4; ++k) {
      std::vector<double> column;
      column.reserve(all.size());
      for (const Values& values : all) column.push_back(values[k]);
      median[k] = Summarize(std::move(column)).median;
    }
    return median;
  }

  template <typename Key>
  static void Centre(std::map<Key, Effect>& effects) {
    std::vector<Values> all;
    all.reserve(effects.size());
    for (const auto& [key, effect] : effects) all.push_back(effect.value);
    const Values usual = MedianOf(all);
    for (auto& [key, effect] : effects) effect.value -= usual;
  }

  struct Row {
    std::pair<std::string, std::uint32_t> robot;  // And its lidar.
    Place place;
    Values values;
  };

  // Each other counts once, however often it was measured.
  template <typename Key, typename Split>
  void Sweep(std::map<Key, Effect>& effects, const Split& split) {
    std::map<Key, std::map<std::tuple_element_t<1, decltype(split(rows[0]))>, std::vector<Values>>>
        table;
    for (const Row& row : rows) {
      const auto [key, other, values] = split(row);
      table[key][other].push_back(values);
    }
    for (const auto& [key, others] : table) {
      std::vector<Values> medians;
      medians.reserve(others.size());
      for (const auto& [other, all] : others) medians.push_back(MedianOf(all));
      effects[key] = {MedianOf(medians), others.size()};
    }
  }

  std::vector<Row> rows;
  std::map<std::pair<std::string, std::uint32_t>, Effect> robots;
  std::map<Place, Effect> places;
};

Eigen::Vector4d ValuesOf(const Pose2& shift, double misfit) {
  return {shift.x, shift.y, shift.yaw, misfit};
}
double SizeOf(const Eigen::Vector4d& values) {
  return WeightedTravel({values[0], values[1], values[2]});
}

std::string ShiftText(const Eigen::Vector4d& values) {
  return absl::StrCat(std::lround(1e3 * Norm(values[0], values[1])), " mm and ",
                      std::round(std::abs(values[2]) * 1800 / kPi) / 10, " degrees");
}

void BlameScans(const Survey& survey, std::vector<Culprit>& culprits) {
  Polish<Survey::Key> table;
  std::map<Survey::Key, std::set<std::string>> visitors;
  for (const Survey::Sample& sample : survey.samples) {
    table.rows.push_back({{sample.robot_id, sample.lidar},
                          Survey::KeyOf(sample.at),
                          ValuesOf(sample.shift, 1 - sample.fit)});
    visitors[table.rows.back().place].insert(sample.robot_id);
  }
  table.Solve();
  table.Centre(table.places);
  const bool has_peers = table.robots.size() > 2;
  for (const auto& [robot, effect] : table.robots) {
    const bool misfits = has_peers && effect.value[3] > kRobotMisfit;
    if (effect.others < kFewestPlaces || (!misfits && SizeOf(effect.value) < kRobotShiftM))
      continue;
    culprits.push_back(
        {robot.first, std::nullopt,
         absl::StrCat("everywhere, the scans of lidars[", robot.second, "] ",
                      misfits ? absl::StrCat("fit ", std::lround(100 * effect.value[3]),
                                             "% worse than other robots' do")
                              : "fit best " + ShiftText(effect.value) + " from the robot's pose",
                      ". Check its mount, or run `rumbo calibrate`")});
  }
  for (const auto& [key, effect] : table.places) {
    if (visitors[key].size() < 2 || effect.value[3] < kPlaceMisfit) continue;
    culprits.push_back(
        {"", Survey::CentreOf(key),
         absl::StrCat("the scans of ", visitors[key].size(), " robots fit ",
                      std::lround(100 * effect.value[3]),
                      "% worse here than elsewhere. The map is out of date around here")});
  }
}

void BlameStations(const Survey& survey, const Map& map, std::vector<Culprit>& culprits) {
  Polish<std::string> table;
  for (const Arrival& arrival : survey.arrivals) {
    if (arrival.by_view)
      table.rows.push_back({{arrival.robot_id, 0},
                            arrival.station,
                            ValuesOf(Between(*arrival.by_view, arrival.by_map), 0)});
  }
  // With too few robots to outvote one, the stations take the blame.
  table.Sweep(table.places,
              [](const auto& row) { return std::tuple(row.place, row.robot, row.values); });
  table.Solve();
  for (const Station& station : map.stations) {
    const auto& effect = table.places[station.name];
    if (effect.others < 2 || SizeOf(effect.value) < kStationShiftM) continue;
    culprits.push_back(
        {"", Point2{station.pose.x, station.pose.y},
         absl::StrCat("at the station \"", station.name,
                      "\", the map and the station's view differ by ", ShiftText(effect.value),
                      " for ", effect.others,
                      " robots. The dock has moved, or the map has; teach it again")});
  }
  for (const auto& [robot, effect] : table.robots) {
    if (effect.others < 2 || SizeOf(effect.value) < kStationShiftM / 2) continue;
    culprits.push_back(
        {robot.first, std::nullopt,
         absl::StrCat("at ", effect.others,
                      " stations, its poses by the map and by the view differ by ",
                      ShiftText(effect.value),
                      " more than other robots' do. Check its mounts, or run `rumbo calibrate`")});
  }
}

}  // namespace

std::vector<Culprit> Survey::Culprits(const Map& map) const {
  std::vector<Culprit> culprits;
  BlameScans(*this, culprits);
  BlameStations(*this, map, culprits);
  return culprits;
}

}  // namespace rumbo
