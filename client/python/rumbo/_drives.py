"""How each type of drive moves a robot, with the noise that the server gives it."""
from __future__ import annotations

import math
from typing import Callable, Sequence, Tuple

from .v1 import robot_pb2 as robots
from .v1.robot_pb2 import Drive

Triple = Tuple[float, float, float]  # Forward, left, and the turn.
SLIP = 20  # Rollers and skidding wheels slip so many times more, in variance.
USUAL_TRACK_RATIO = 1.5  # Of a skid steer's effective track to its real one.


def _noise(drive: Drive) -> tuple[float, float]:
    return drive.wheel_variance_m2_per_m or 2e-5, drive.sideways_variance_m2_per_m or 1e-5


def _mean(values: Sequence[float]) -> float:
    return sum(values) / len(values)


def _two_sides(drive: Drive, rims_m: Sequence[float], track_m: float, slip: float) -> tuple[Triple, Triple]:
    left, right = _mean(rims_m[::2]), _mean(rims_m[1::2])
    rolled_m, skid_m = (abs(left) + abs(right)) / 2, slip * abs(right - left) / 2
    wheel, sideways = _noise(drive)
    along = wheel * max(rolled_m, skid_m) / 2
    return (((left + right) / 2, 0, (right - left) / track_m),
            (along, sideways * (rolled_m + skid_m), 4 * along / track_m ** 2))


def _differential(drive: Drive, rims_m: Sequence[float], _: float) -> tuple[Triple, Triple]:
    return _two_sides(drive, rims_m, drive.track_m, 0)


def _skid_steer(drive: Drive, rims_m: Sequence[float], _: float) -> tuple[Triple, Triple]:
    return _two_sides(drive, rims_m, drive.effective_track_m or USUAL_TRACK_RATIO * drive.track_m, SLIP)


def _mecanum(drive: Drive, rims_m: Sequence[float], _: float) -> tuple[Triple, Triple]:
    a, b, c, d = rims_m
    lever_m, y = (drive.track_m + drive.wheelbase_m) / 2, (b + c - a - d) / 4
    rolled_m, (wheel, sideways) = sum(map(math.fabs, rims_m)) / 4, _noise(drive)
    along = wheel * rolled_m / 4
    return ((_mean(rims_m), y, (b + d - a - c) / 4 / lever_m),
            (along, along + sideways * (rolled_m + SLIP * abs(y)), along / lever_m ** 2))


def _tricycle(drive: Drive, rims_m: Sequence[float], angle: float) -> tuple[Triple, Triple]:
    (rim_m,), c, s = rims_m, math.cos(angle), math.sin(angle)
    wheel, sideways = (per_m * abs(rim_m) for per_m in _noise(drive))
    return ((rim_m * c, 0, rim_m * s / drive.wheelbase_m),
            (wheel * c * c + sideways * s * s, sideways, (wheel * s * s + sideways * c * c) / drive.wheelbase_m ** 2))


def _ackermann(drive: Drive, rims_m: Sequence[float], angle: float) -> tuple[Triple, Triple]:
    x, curvature = _mean(rims_m), math.tan(angle) / drive.wheelbase_m
    wheel, sideways = (per_m * abs(x) for per_m in _noise(drive))
    by_slip = 1 / (drive.wheelbase_m * math.cos(angle) ** 2)
    return (x, 0, x * curvature), (wheel / 2, sideways, wheel / 2 * curvature ** 2 + sideways * by_slip ** 2)


# Each gives the motion and its variance, for the rims' travel and the steering angle.
MODELS: dict[int, Callable[[Drive, Sequence[float], float], tuple[Triple, Triple]]] = {
    robots.DRIVE_TYPE_DIFFERENTIAL: _differential, robots.DRIVE_TYPE_MECANUM: _mecanum,
    robots.DRIVE_TYPE_TRICYCLE: _tricycle, robots.DRIVE_TYPE_ACKERMANN: _ackermann,
    robots.DRIVE_TYPE_SKID_STEER: _skid_steer}
