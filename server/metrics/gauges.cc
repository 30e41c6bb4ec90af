#include "server/metrics/gauges.h"

#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <fstream>
#include <utility>

namespace rumbo::server {
namespace {

using prometheus::ClientMetric;

ClientMetric Sample(double value, std::vector<ClientMetric::Label> labels = {}) {
  return {.label = std::move(labels), .counter = {value}, .gauge = {value}};
}

struct RobotGauge {
  const char* name;
  const char* help;
  double (*of)(const SessionInfo&);
};

constexpr std::array<RobotGauge, 9> kRobotGauges = {{
    {"rumbo_robot_has_pose", "1 unless the robot is SEARCHING or LOST.",
     [](const SessionInfo& s) { return HasPose(s.estimate.status) ? 1.0 : 0.0; }},
    {"rumbo_robot_dead_reckoning", "1 while the robot is DEAD_RECKONING on a map.",
     [](const SessionInfo& s) {
       return s.estimate.status == TrackingStatus::kDeadReckoning && !s.map_id.empty() ? 1.0 : 0.0;
     }},
    {"rumbo_robot_stale", "1 while the robot is connected, but sends nothing.",
     [](const SessionInfo& s) { return s.stale ? 1.0 : 0.0; }},
    {"rumbo_robot_position_sigma_meters", "The root of the sum of the variances of x and y.",
     [](const SessionInfo& s) {
       return std::sqrt(s.estimate.covariance.xx + s.estimate.covariance.yy);
     }},
    {"rumbo_robot_bound_meters", "The bound on the position's error; 10000 if there is none.",
     [](const SessionInfo& s) { return s.estimate.bound_m; }},
    {"rumbo_robot_bound_radians", "The bound on the heading's error.",
     [](const SessionInfo& s) { return s.estimate.bound_rad; }},
    {"rumbo_robot_match_score", "The share of the latest scan that fits.",
     [](const SessionInfo& s) { return s.estimate.match_score; }},
    {"rumbo_robot_forward_scale_error",
     "How much further the robot drives than its wheels say, as a share.",
     [](const SessionInfo& s) { return s.calibration.forward_scale_error.value; }},
    {"rumbo_robot_silent_sensors", "Sensors that have stopped.",
     [](const SessionInfo& s) { return static_cast<double>(s.silent_sensors.size()); }},
}};

double ResidentBytes() {
  double pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

std::vector<ClientMetric> ByStatus(const decltype(GoneRobots::by_status)& counts) {
  std::vector<ClientMetric> samples;
  samples.reserve(counts.size());
  for (const char* status : kTrackingStatusNames)
    samples.push_back(Sample(static_cast<double>(counts.at(samples.size())), {{"status", status}}));
  return samples;
}

}  // namespace

std::vector<prometheus::MetricFamily> Gauges(std::span<const SessionInfo> sessions,
                                             const GoneRobots& gone, const ServerOptions& options) {
  using enum prometheus::MetricType;
  decltype(gone.by_status) by_status = {};
  for (const SessionInfo& session : sessions)
    ++by_status.at(static_cast<std::size_t>(session.estimate.status));
  const auto stale = static_cast<double>(std::ranges::count_if(sessions, &SessionInfo::stale));
  std::vector<prometheus::MetricFamily> families = {
      {"rumbo_sessions", "Sessions on this server.", Gauge, ByStatus(by_status)},
      {"rumbo_sessions_stale",
       "Those whose robots are connected, but send nothing.",
       Gauge,
       {Sample(stale)}},
      {"rumbo_fleet_gone", "Robots of the whole fleet that have no stream, by their last status.",
       Gauge, ByStatus(gone.by_status)},
      {"rumbo_robot_gone_seconds", "Since a robot with no stream was last heard.", Gauge}};
  for (const auto& [robot_id, idle_s] : gone.idle_s)
    families.back().metric.push_back(Sample(idle_s, {{"robot_id", robot_id}}));
  const auto labelled =
      sessions.first(std::min<std::size_t>(sessions.size(), options.max_robot_metrics));
  for (const auto& [name, help, of] : kRobotGauges) {
    families.push_back({name, help, Gauge});
    for (const SessionInfo& session : labelled)
      families.back().metric.push_back(Sample(of(session), {{"robot_id", session.robot_id}}));
  }
  families.push_back(
      {"rumbo_robot_diagnosis", "1 for each fault that a robot shows, or 0.", Gauge});
  for (const SessionInfo& session : labelled) {
    if (session.diagnoses.empty())
      families.back().metric.push_back(Sample(0, {{"robot_id", session.robot_id}}));
    for (const auto& [sensor, fault, detail] : session.diagnoses) {
      families.back().metric.push_back(
          Sample(1, {{"robot_id", session.robot_id}, {"sensor", sensor}, {"fault", fault}}));
    }
  }
  families.insert(
      families.end(),
      {{"rumbo_sessions_limit",
        "The value of --max-sessions.",
        Gauge,
        {Sample(options.max_sessions)}},
       {"rumbo_load_limit_ratio", "The value of --max-load.", Gauge, {Sample(options.max_load)}},
       {"rumbo_sessions_unlabelled",
        "Sessions past --max-robot-metrics, which have no series of their own.",
        Gauge,
        {Sample(static_cast<double>(sessions.size() - labelled.size()))}},
       {"process_cpu_seconds_total",
        "User and system CPU time.",
        Counter,
        {Sample(static_cast<double>(std::clock()) / CLOCKS_PER_SEC)}},
       {"process_resident_memory_bytes", "Resident memory.", Gauge, {Sample(ResidentBytes())}}});
  return families;
}

}  // namespace rumbo::server
