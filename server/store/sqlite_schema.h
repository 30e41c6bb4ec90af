#pragma once

#include "server/store/sqlite.h"

namespace rumbo::server {

// Gives a new or an older file today's tables. FAILED_PRECONDITION if it is another program's, or a
// newer Rumbo's.
absl::Status PrepareStore(Sqlite& db, const std::string& path);

// In a column of the first row, or zero.
std::int64_t NumberIn(const std::vector<Sqlite::Row>& rows, std::size_t column = 0);

}  // namespace rumbo::server
