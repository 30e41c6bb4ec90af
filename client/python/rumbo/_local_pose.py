"""Carries the server's latest estimate forward on the robot's own wheels and gyro."""
from __future__ import annotations

import math
from collections import deque
from copy import deepcopy
from typing import NamedTuple

from ._motion import Motion, Step
from .geometry import Pose2
from .v1 import estimate_pb2 as estimates
from .v1.geometry_pb2 import Covariance, Velocity
from .v1.reading_pb2 import PoseReset, Reading
from .v1.robot_pb2 import Robot

HAS_POSE = (estimates.TRACKING_STATUS_TRACKING, estimates.TRACKING_STATUS_DEAD_RECKONING)
LONGEST_DELAY_NS = 2_000_000_000  # An estimate that is later is passed over: the server is still catching up.
FRESH_NS = 1_000_000_000  # A pose is no longer held to the map once its estimate is this old.
PLACED_BY_HAND = Covariance(xx=0.25 ** 2, yy=0.25 ** 2, yawyaw=0.15 ** 2)
ANYWHERE = Covariance(xx=1e6, yy=1e6, yawyaw=math.pi ** 2)
UNBOUNDED_M, BOUND_SIGMAS = 1e4, 4.5
TRACKING_BOUND_M, TRACKING_BOUND_RAD = 0.75, 0.35  # Unless the robot states less.
# Errors of the wheels' sizes add up, unlike noise: a share of the travel, and a turn for each metre.
SCALE_SIGMA, VEER_SIGMA_RAD_PER_M = 0.02, 0.01


def is_localized(estimate: estimates.Estimate) -> bool:
    """Whether it has a pose that is not in doubt."""
    return estimate.status == estimates.TRACKING_STATUS_TRACKING or (
        estimate.status == estimates.TRACKING_STATUS_DEAD_RECKONING and estimate.bound_m < UNBOUNDED_M)


class Reckoning(NamedTuple):
    stamp_ns: int
    pose: Pose2
    covariance: Covariance
    driven_m: float = 0  # Since the pose was given.
    turned_rad: float = 0

    def after(self, step: Step) -> Reckoning:
        """Takes the part of the step that is still ahead."""
        share = min(1, (step.end_ns - self.stamp_ns) / (step.end_ns - step.begin_ns))
        if share <= 0:
            return self
        x, y, yaw = (share * part for part in step.travel)
        driven_m, turned_rad = self.driven_m + math.hypot(x, y), self.turned_rad + yaw
        more_m2 = driven_m ** 2 - self.driven_m ** 2
        along, across, turn = (share * part for part in step.variance)
        along += SCALE_SIGMA ** 2 * more_m2
        turn += VEER_SIGMA_RAD_PER_M ** 2 * more_m2 + SCALE_SIGMA ** 2 * max(0, turned_rad ** 2 - self.turned_rad ** 2)
        pose = self.pose @ Pose2.exp(x, y, yaw)
        a, b = self.pose.y - pose.y, pose.x - self.pose.x  # How the heading moves x and y.
        c, s, p = math.cos(pose.yaw), math.sin(pose.yaw), self.covariance
        covariance = Covariance(
            xx=p.xx + 2 * a * p.xyaw + a * a * p.yawyaw + c * c * along + s * s * across,
            xy=p.xy + a * p.yyaw + b * p.xyaw + a * b * p.yawyaw + c * s * (along - across),
            yy=p.yy + 2 * b * p.yyaw + b * b * p.yawyaw + s * s * along + c * c * across,
            xyaw=p.xyaw + a * p.yawyaw, yyaw=p.yyaw + b * p.yawyaw, yawyaw=p.yawyaw + turn)
        return Reckoning(step.end_ns, pose, covariance, driven_m, turned_rad)


def carried_bounds(judged: estimates.Estimate, carried: estimates.Estimate) -> tuple[float, float]:
    """The bounds of an estimate that the odometry has carried on from the server's."""
    def growth(variance: float, before: float) -> float:
        return BOUND_SIGMAS * max(0, math.sqrt(variance) - math.sqrt(before))

    if judged.bound_m == 0:
        return UNBOUNDED_M, math.pi
    now, then = carried.covariance, judged.covariance
    moved_m = math.dist(Pose2.of(judged.pose)[:2], Pose2.of(carried.pose)[:2])
    return (min(UNBOUNDED_M, judged.bound_m + growth(now.xx + now.yy, then.xx + then.yy) + judged.bound_rad * moved_m),
            min(math.pi, judged.bound_rad + growth(now.yawyaw, then.yawyaw)))


class LocalPose:
    def __init__(self, robot: Robot, has_map: bool, start: PoseReset | None) -> None:
        self._motion = Motion(robot)
        self._steps: deque[Step] = deque()  # Those that a late estimate may need again.
        self._odom = Pose2()
        self._base = Reckoning(0, Pose2(), Covariance())  # Carried over all earlier steps.
        self._present: Reckoning | None = None  # Carried over all steps, once that was asked for.
        self._adopted = estimates.Estimate()  # The last estimate that the pose rests on.
        self._has_map, self._has_fixes = has_map, bool(robot.fixes)
        self._limit = robot.tracking.bound_m or TRACKING_BOUND_M, robot.tracking.bound_rad or TRACKING_BOUND_RAD
        self._place(start)

    def jump(self, has_map: bool, start: PoseReset | None) -> None:
        """For a change of map, or a new search. Give it no estimate from before."""
        self._has_map = has_map
        self._place(start)
        self._adopted.epoch += 1

    def add_reading(self, reading: Reading) -> None:
        if reading.HasField("pose_reset") and math.isfinite(sum(Pose2.of(reading.pose_reset.pose))):
            self._place(reading.pose_reset)
        step = self._motion.add(reading)
        if step is None:
            return
        if self._steps and step.end_ns < self._steps[-1].end_ns:  # The clock stepped back.
            self._base = self._carried()._replace(stamp_ns=0)
            self._present = None
            self._steps.clear()
        self._odom @= Pose2.exp(*step.travel)
        self._steps.append(step)
        self._present = self._present and self._present.after(step)
        while self._steps[0].end_ns < step.end_ns - LONGEST_DELAY_NS:
            self._base = self._base.after(self._steps.popleft())

    def add_estimate(self, estimate: estimates.Estimate) -> bool:
        """Returns whether it was taken."""
        if estimate.status not in HAS_POSE:
            self._adopted.CopyFrom(estimate)
        elif not self._steps or estimate.stamp_ns >= self._steps[-1].end_ns - LONGEST_DELAY_NS:
            self._adopted.CopyFrom(estimate)
            self._base = Reckoning(estimate.stamp_ns, Pose2.of(estimate.pose), deepcopy(estimate.covariance))
            self._present = None
        else:
            return False
        return True

    def current(self) -> estimates.Estimate:
        estimate = deepcopy(self._adopted)
        present = self._carried()
        estimate.stamp_ns = present.stamp_ns or estimate.stamp_ns
        estimate.pose.CopyFrom(present.pose.message())
        estimate.covariance.CopyFrom(present.covariance if estimate.status in HAS_POSE else ANYWHERE)
        if self._steps:
            step = self._steps[-1]
            x, y, yaw = (part * 1e9 / (step.end_ns - step.begin_ns) for part in step.travel)
            estimate.velocity.CopyFrom(Velocity(x_m_per_s=x, y_m_per_s=y, yaw_rad_per_s=yaw))
            estimate.odom_pose.CopyFrom(self._odom.message())
        estimate.bound_m, estimate.bound_rad = carried_bounds(self._adopted, estimate)
        is_stale = abs(estimate.stamp_ns - self._adopted.stamp_ns) > FRESH_NS
        # An older server is TRACKING with no bound.
        is_loose = self._adopted.bound_m > 0 and (estimate.bound_m > self._limit[0]
                                                  or estimate.bound_rad > self._limit[1])
        if estimate.status == estimates.TRACKING_STATUS_TRACKING and (is_stale or is_loose):
            estimate.status = estimates.TRACKING_STATUS_DEAD_RECKONING
        return estimate

    def _carried(self) -> Reckoning:
        if self._present is None:
            self._present = self._base
            for step in self._steps:
                self._present = self._present.after(step)
        return self._present

    def _place(self, start: PoseReset | None) -> None:
        is_placed = not self._has_map and not self._has_fixes
        if start is not None:
            given = deepcopy(start.covariance if start.covariance.xx > 0 else PLACED_BY_HAND)
            self._base = Reckoning(self._carried().stamp_ns, Pose2.of(start.pose), given)
            self._present = None
            is_placed |= max(given.xx, given.yy) <= 0.5 ** 2 and given.yawyaw <= 0.35 ** 2  # Or it is a region.
        self._adopted.status = (estimates.TRACKING_STATUS_DEAD_RECKONING if is_placed else
                                estimates.TRACKING_STATUS_SEARCHING)
        self._adopted.match_score = self._adopted.bound_m = self._adopted.bound_rad = 0
