"""What the core needs of the node around it."""
from __future__ import annotations

import enum
import math
from typing import NamedTuple, Protocol, Tuple

import rumbo
from rumbo.geometry import Pose2

Vector = Tuple[float, float, float]


class Level(enum.IntEnum):
    """Of a log line or a diagnostic. The names are those of DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class Transform(NamedTuple):
    """A frame's place in another, in space. The stamp is zero if it never changes."""

    translation: Vector = (0, 0, 0)
    rotation: tuple[float, float, float, float] = (0, 0, 0, 1)  # A quaternion: x, y, z, w.
    stamp_ns: int = 0

    def rotate(self, vector: Vector) -> Vector:
        x, y, z, w = self.rotation
        a, b, c = vector
        scale = 2 / (x * x + y * y + z * z + w * w or 1)  # A quaternion left at zero turns nothing.
        i, j, k = y * c - z * b + w * a, z * a - x * c + w * b, x * b - y * a + w * c
        return a + scale * (y * k - z * j), b + scale * (z * i - x * k), c + scale * (x * j - y * i)

    def flattened(self) -> Pose2:
        forward = self.rotate((1, 0, 0))
        return Pose2(self.translation[0], self.translation[1], math.atan2(forward[1], forward[0]))


class Host(Protocol):
    """Any thread may call these. None may wait, or call the core."""

    def lookup(self, target_frame: str, source_frame: str, stamp_ns: int = 0) -> Transform:
        """At the stamp, or else the latest that tf has. Raises LookupError with the cause if there is none."""

    def forget_transforms(self) -> None:
        """The clock has stepped back, so what tf holds would hide all that comes."""

    def publish_transform(self, stamp_ns: int, map_from_odom: Pose2) -> None: ...

    def publish_pose(self, estimate: rumbo.Estimate) -> None: ...

    def publish_status(self, status: str) -> None: ...

    def log(self, level: Level, text: str) -> None: ...
