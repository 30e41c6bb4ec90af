#pragma once

#include <memory>

#include "server/metrics/metrics.h"
#include "server/sessions/map_catalog.h"
#include "server/sessions/search_pool.h"
#include "server/sessions/session_table.h"

namespace grpc {
class Service;
}

// The gRPC handlers. Each only translates between messages and the sessions or maps.
namespace rumbo::server {

std::unique_ptr<grpc::Service> MakeLocalizationService(SessionTable& sessions, SearchPool& searches,
                                                       Metrics& metrics);
std::unique_ptr<grpc::Service> MakeFleetService(SessionTable& sessions);
std::unique_ptr<grpc::Service> MakeMapService(MapCatalog& maps);

}  // namespace rumbo::server
