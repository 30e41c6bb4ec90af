#pragma once

#include <optional>
#include <span>

#include "core/map/site_changes.h"
#include "core/map/versions.h"

namespace rumbo {

// The next version that needs nobody's leave, if it would differ and does well in a rehearsal on
// the scans. It has new weights, and with `draws` also the safe changes.
std::optional<Map> AutomaticVersion(const PreparedMap& latest, const SiteChanges& changes,
                                    const ChangeProposal& proposal, bool draws,
                                    std::span<const KeptScan> scans, std::uint32_t now_s);

}  // namespace rumbo
