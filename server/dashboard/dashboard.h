#pragma once

#include <map>
#include <string>
#include <string_view>

namespace httplib {
class Server;
}

namespace rumbo::server {

struct Backend;

// Adds the page, and the routes under /dashboard/ that it alone is meant to call.
void AddDashboard(httplib::Server& server, Backend& backend);
void AddSiteRoutes(httplib::Server& server, Backend& backend);
void AddDraftRoutes(httplib::Server& server, Backend& backend);

// The files of page/, and openapi.json, by their names, as the build embeds them.
const std::map<std::string, std::string_view>& PageFiles();

}  // namespace rumbo::server
