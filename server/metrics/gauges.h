#pragma once

#include <prometheus/metric_family.h>

#include <span>
#include <vector>

#include "server/metrics/metrics.h"
#include "server/options.h"

namespace rumbo::server {

// The metrics that are read off the sessions and the process at each scrape.
std::vector<prometheus::MetricFamily> Gauges(std::span<const SessionInfo> sessions,
                                             const GoneRobots& gone, const ServerOptions& options);

}  // namespace rumbo::server
