"""The robot's recent path in its own odom frame."""
from __future__ import annotations

from collections import deque

from rumbo.geometry import Pose2


class Odometry:
    def __init__(self, memory_s: float) -> None:
        self._memory_ns = memory_s * 1e9
        self._path: deque[tuple[int, Pose2]] = deque()

    @property
    def newest(self) -> tuple[int, Pose2] | None:
        """Its stamp is zero for a robot with no odometry, whose odom frame is fixed to it."""
        return self._path[-1] if self._path else None

    def add(self, stamp_ns: int, pose: Pose2) -> bool:
        """Whether it is newer than all before."""
        if self._path and stamp_ns <= self._path[-1][0]:
            return False
        self._path.append((stamp_ns, pose))
        while self._path[0][0] < stamp_ns - self._memory_ns:
            self._path.popleft()
        return True

    def clear(self) -> None:
        self._path.clear()

    def at(self, stamp_ns: int) -> Pose2 | None:
        """Interpolated, as tf does it. None until the odometry has reached that time."""
        if not self._path or 0 < self._path[-1][0] < stamp_ns:
            return None
        later_ns, later = self._path[-1]
        for earlier_ns, earlier in reversed(self._path):
            if earlier_ns < stamp_ns <= later_ns:
                share = (stamp_ns - earlier_ns) / (later_ns - earlier_ns)
                return earlier @ Pose2(*(share * part for part in earlier.inverse() @ later))
            later_ns, later = earlier_ns, earlier
        return later
