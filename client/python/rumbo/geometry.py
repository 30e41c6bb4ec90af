"""Poses in the plane."""
from __future__ import annotations

import math
from typing import NamedTuple

from .v1.geometry_pb2 import Pose


def wrap(angle_rad: float) -> float:
    return math.remainder(angle_rad, math.tau)


class Pose2(NamedTuple):
    """A frame's place in another: `a_from_b @ b_from_c` is `a_from_c`."""

    x: float = 0
    y: float = 0
    yaw: float = 0

    @staticmethod
    def of(message: Pose) -> Pose2:
        return Pose2(message.x_m, message.y_m, message.yaw_rad)

    @staticmethod
    def exp(forward_m: float, left_m: float, turn_rad: float) -> Pose2:
        """Where a steady motion leads."""
        chord = math.sin(turn_rad / 2) / (turn_rad / 2) if turn_rad / 2 else 1
        return Pose2(yaw=turn_rad / 2) @ Pose2(chord * forward_m, chord * left_m, turn_rad / 2)

    def log(self) -> tuple[float, float, float]:
        """The steady motion that leads here."""
        chord = math.sin(self.yaw / 2) / (self.yaw / 2) if self.yaw / 2 else 1
        straight = Pose2(yaw=-self.yaw / 2) @ self
        return straight.x / chord, straight.y / chord, self.yaw

    def __matmul__(self, other: Pose2) -> Pose2:
        c, s = math.cos(self.yaw), math.sin(self.yaw)
        return Pose2(self.x + c * other.x - s * other.y, self.y + s * other.x + c * other.y, wrap(self.yaw + other.yaw))

    def inverse(self) -> Pose2:
        return Pose2(yaw=-self.yaw) @ Pose2(-self.x, -self.y)

    def message(self) -> Pose:
        return Pose(x_m=self.x, y_m=self.y, yaw_rad=self.yaw)
