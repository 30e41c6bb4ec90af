"""The position in a state message of VDA 5050. The vehicle's controller sends that message."""
from __future__ import annotations

import math

from ._local_pose import UNBOUNDED_M, is_localized
from .v1.estimate_pb2 import Estimate
from .v1.fleet_service_pb2 import RobotPose

LOCALIZED = {2: "positionInitialized", 3: "localized"}


def position(estimate: Estimate, map_id: str, version: int, *, is_stale: bool = False) -> dict[str, object] | None:
    """`agvPosition` for version 2, and `mobileRobotPosition` for 3. With no map there is none."""
    if version not in LOCALIZED:
        raise ValueError(f"VDA 5050's major version is 2 or 3, not {version!r}")
    if not map_id:
        return None
    is_known = is_localized(estimate) and not is_stale
    fields: dict[str, object] = {
        "x": estimate.pose.x_m, "y": estimate.pose.y_m, "theta": math.remainder(estimate.pose.yaw_rad, math.tau),
        "mapId": map_id, LOCALIZED[version]: is_known,
        "localizationScore": min(1, max(0, estimate.match_score)) if is_known else 0}
    if is_known and 0 < estimate.bound_m < UNBOUNDED_M:
        fields["deviationRange"] = estimate.bound_m
    return fields


def watched_position(pose: RobotPose, version: int) -> dict[str, object] | None:
    """The same of a robot that is watched. One that has gone, or hangs, is not localized."""
    return position(pose.estimate, pose.map_id, version, is_stale=pose.stale_since_unix_s != 0)
