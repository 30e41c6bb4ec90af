"""Where the sensors sit on the robot, from tf."""
from __future__ import annotations

import contextlib
import math

import rumbo
from rumbo.geometry import Pose2

from .host import Host, Level, Transform
from .problems import Problems
from .settings import Settings

LEVEL_WITHIN_RAD = 0.1
SEES_WALLS_WITHIN_RAD = 0.5
SWAYS = 0.01  # In metres and radians. A mount that moves less is fixed.
MOST_LIDARS = 8
MOST_MOUNT_M = 20
MOST_RANGE_M = 1000


class Mounts:
    """A sensor's readings are left out until tf places it. Only lidars are followed after that."""

    def __init__(self, settings: Settings, host: Host, problems: Problems) -> None:
        self._settings, self._host, self._problems = settings, host, problems
        self._found: dict[str, Transform] = {}
        self.lidars: dict[str, rumbo.Lidar] = {}  # By frame, in the order of their indices.

    def of(self, frame: str, sensor: str) -> Transform | None:
        if frame not in self._found:
            base = self._settings.base_frame_id
            try:
                self._found[frame] = self._host.lookup(base, frame)
                self._problems.mend(f"frame {frame}")
            except LookupError as cause:
                self._problems.note(f"frame {frame}", Level.WARN, f"{sensor} in the frame {frame!r} is left out, as tf "
                                    f"does not say where that is on {base!r}: {cause}")
        return self._found.get(frame)

    @property
    def may_move(self) -> bool:
        return any(self._found[frame].stamp_ns for frame in self.lidars)

    def lidar_index(self, frame: str, is_cloud: bool = False) -> int | None:
        """Each new frame is another lidar."""
        if frame not in self.lidars and (mount := self.of(frame, "a scan")):
            self._add_lidar(frame, mount, 1 if is_cloud else mount.rotate((0, 0, 1))[2])
        return list(self.lidars).index(frame) if frame in self.lidars else None

    def at(self, frame: str, stamp_ns: int) -> Transform:
        """Of a lidar that has an index."""
        with contextlib.suppress(LookupError):
            if self._found[frame].stamp_ns:
                return self._host.lookup(self._settings.base_frame_id, frame, stamp_ns)
        return self._found[frame]

    def note_move(self, frame: str, mount: Transform, scan: rumbo.Scan) -> None:
        """Gives the scan a mount of its own, if its lidar is not where the server was told."""
        now = mount.flattened()
        if max(map(math.fabs, Pose2.of(self.lidars[frame].mount).inverse() @ now)) > SWAYS:
            scan.mount.CopyFrom(now.message())

    def _add_lidar(self, frame: str, mount: Transform, up: float) -> None:
        pose = mount.flattened()
        if abs(up) < math.cos(SEES_WALLS_WITHIN_RAD):
            self._problems.note(f"lidar {frame}", Level.WARN, f"scans in the frame {frame!r} are left out: their plane "
                                f"is tilted by {math.acos(abs(up)):.2f} rad")
            return
        if len(self.lidars) >= MOST_LIDARS or not math.hypot(pose.x, pose.y) <= MOST_MOUNT_M:
            self._problems.note(f"lidar {frame}", Level.WARN, f"scans in the frame {frame!r} are left out: a robot has "
                                f"at most {MOST_LIDARS} lidars, within {MOST_MOUNT_M} m of its base")
            return
        if abs(up) < math.cos(LEVEL_WITHIN_RAD):
            self._problems.note(f"lidar {frame}", Level.WARN, f"the lidar {frame!r} is tilted by "
                                f"{math.acos(abs(up)):.2f} rad, but is taken to be level")
        keep = rumbo.BeamFilter(range_min_m=max(self._settings.laser_min_range, 0))
        if 0 < self._settings.laser_max_range < MOST_RANGE_M:
            keep.range_max_m = self._settings.laser_max_range
        self.lidars[frame] = rumbo.Lidar(mount=pose.message(), upside_down=up < 0, keep=keep)
