"""Map to odom, and whether a robot may drive on it."""
from __future__ import annotations

from collections import deque

import rumbo
from rumbo.geometry import Pose2

from .odometry import Odometry

SEARCHING, TRACKING, DEAD_RECKONING, LOST = "SEARCHING", "TRACKING", "DEAD_RECKONING", "LOST"
STATUSES = {rumbo.TrackingStatus.Value(f"TRACKING_STATUS_{name}"): name
            for name in (SEARCHING, TRACKING, DEAD_RECKONING)}
FRESH_NS = 1_000_000_000  # While the server is silent for longer, the pose rests on odometry.
FITTING_SCORE, FITTING_BOUND_RAD = 0.85, 0.35
MOST_WAITING = 100


class Correction:
    """All times are the sensors' own, so a paused simulation times nothing out."""

    def __init__(self, odometry: Odometry, server_timeout_s: float) -> None:
        self._odometry = odometry
        self._timeout_ns = server_timeout_s * 1e9
        self._waiting: deque[rumbo.Estimate] = deque(maxlen=MOST_WAITING)  # For the odometry to reach them.
        self._status = SEARCHING
        self._transform_ns = 0
        self._map_from_odom: Pose2 | None = None
        self.given_ns: int | None = None  # When a pose was given that no scan has confirmed yet.
        self.heard_ns = 0  # The stamp of the last estimate, with a pose or without.

    def drop(self, status: str = SEARCHING) -> None:
        self._status, self._map_from_odom = status, None
        self._waiting.clear()

    def add(self, estimate: rumbo.Estimate) -> bool:
        """Whether it has a pose to publish. One that was given has none until a scan confirms it."""
        status, self.heard_ns = STATUSES.get(estimate.status, LOST), estimate.stamp_ns
                # In a bare corridor the scans fit, but leave the bound too large for TRACKING.
        fits = estimate.match_score > FITTING_SCORE and 0 < estimate.bound_rad < FITTING_BOUND_RAD
        if self.given_ns is not None and estimate.stamp_ns > self.given_ns and (status != DEAD_RECKONING or fits):
            self.given_ns = None
        if status == DEAD_RECKONING and self.given_ns is not None:
            status = SEARCHING
        if status in (SEARCHING, LOST):
            self.drop(status)
            return False
        self._status = status
        if self._waiting and self._waiting[-1].stamp_ns > estimate.stamp_ns:  # The clock stepped back.
            self._waiting.clear()
        self._waiting.append(estimate)
        return True

    def status(self, now_ns: int) -> str:
        silence_ns = now_ns - self.heard_ns if self._status in (TRACKING, DEAD_RECKONING) else 0
        return LOST if silence_ns > self._timeout_ns else DEAD_RECKONING if silence_ns > FRESH_NS else self._status

    def map_from_odom(self, now_ns: int) -> Pose2 | None:
        """None while the robot must not drive."""
        while self._waiting and (odom_from_robot := self._odometry.at(self._waiting[0].stamp_ns)) is not None:
            estimate = self._waiting.popleft()
            self._map_from_odom = Pose2.of(estimate.pose) @ odom_from_robot.inverse()
            self._transform_ns = estimate.stamp_ns
        return self._map_from_odom if abs(now_ns - self._transform_ns) <= self._timeout_ns else None
