#pragma once

#include "core/mapping/trajectory.h"

namespace rumbo::mapping {

// Where the scans' path suddenly departs from the wheels', the filter has had to choose at once.
// With hindsight, the scans before that stretch and those after it can tell. This lays the stretch
// as the wheels say if those scans then fit better. Where they cannot tell, the side that has been
// wrong less in this drive wins.
void SettleDisputes(Trajectory& trajectory);

}  // namespace rumbo::mapping
