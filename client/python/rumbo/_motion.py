"""Turns wheel and gyro readings into steps, with the noise that the server gives them."""
from __future__ import annotations

import math
from copy import deepcopy
from typing import NamedTuple

from ._drives import MODELS
from .geometry import Pose2
from .v1.reading_pb2 import ImuSample, Reading
from .v1.robot_pb2 import Drive, Odometry, Robot

WHEELS = ("encoders", "odometry_pose", "odometry_velocity")  # The first that is heard is used.
WHEEL_TIMEOUT_S = 1.5
GYRO_TIMEOUT_S = 0.3
GYRO_BIAS_SIGMA_RAD_PER_S = 0.02
# A step is a jump if it needs a change of speed beyond these, given stamps that jitter.
MOST_SPEED_CHANGE, MOST_TURN_RATE_CHANGE, STAMP_JITTER_S = 3, 8, 0.05
# Ready odometry comes with no geometry, so unless it is described it gets the noise of a mid-sized robot.
VARIANCE_M2_PER_M, YAW_VARIANCE_PER_M_OR_RAD, HALF_TRACK_M = 5e-5, 3e-4, 0.2


class Step(NamedTuple):
    begin_ns: int
    end_ns: int
    travel: tuple[float, float, float]  # Forward, left, and the turn.
    variance: tuple[float, float, float]


def _is_unmeasured(variance: float) -> bool:
    return variance == -1 or variance >= 1000


def _tick_difference(earlier: float, later: float, modulus: float) -> float:
    if modulus > 0:
        return math.remainder(later - earlier, modulus)
    for width in (2 ** 16, 2 ** 32):
        wrapped = math.remainder(later - earlier, width)
        if max(abs(earlier), abs(later)) < width and abs(wrapped) < width / 4:
            return wrapped
    return later - earlier


def _encoder_step(earlier: Reading, later: Reading, drive: Drive) -> Step:
    before, now = earlier.encoders, later.encoders
    rims_m = [_tick_difference(before.ticks[i], count, drive.counter_modulus) * math.tau
              * drive.wheel_radius_m[i % len(drive.wheel_radius_m)] / drive.ticks_per_revolution
              for i, count in enumerate(now.ticks)]
    steering_rad = now.steering_rad - math.remainder(now.steering_rad - before.steering_rad, math.tau) / 2
    travel, variance = MODELS[drive.type](drive, rims_m, steering_rad + drive.steering_offset_rad)
    return Step(earlier.stamp_ns, later.stamp_ns, travel, variance)


def _odometry_step(earlier: Reading, later: Reading, noise: Odometry) -> Step:
    if later.HasField("odometry_pose"):
        x, y, yaw = (Pose2.of(earlier.odometry_pose).inverse() @ Pose2.of(later.odometry_pose)).log()
    else:
        half_s = (later.stamp_ns - earlier.stamp_ns) / 2e9
        a, b, given = (earlier.odometry_velocity.velocity, later.odometry_velocity.velocity,
                       later.odometry_velocity.covariance)
        x, y, yaw = (0 if _is_unmeasured(variance) else speeds * half_s for speeds, variance in (
            (a.x_m_per_s + b.x_m_per_s, given.xx), (a.y_m_per_s + b.y_m_per_s, given.yy),
            (a.yaw_rad_per_s + b.yaw_rad_per_s, given.yawyaw)))
    per_m, distance_m = noise.position_variance_m2_per_m or VARIANCE_M2_PER_M, math.hypot(x, y)
    variance = per_m * (distance_m + HALF_TRACK_M * abs(yaw))
    return Step(earlier.stamp_ns, later.stamp_ns, (x, y, yaw),
                (variance, variance + 4 * per_m * abs(y),
                 (noise.yaw_variance_rad2_per_m or YAW_VARIANCE_PER_M_OR_RAD) * distance_m
                 + (noise.yaw_variance_rad2_per_rad or YAW_VARIANCE_PER_M_OR_RAD) * abs(yaw)))


class Motion:
    """Each wheel reading gives a step, whose turn the gyro corrects. Without wheels, each gyro sample does.

    A reading that is broken or out of order gives none: the server reports those.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._wheels: Reading | None = None
        self._speeds = [0.0, 0.0, 0.0]
        self._gyro_ns = self._gyro_since_ns = 0
        self._gyro_rate = self._gyro_angle = self._angle_at_wheels = 0.0
        self._bias, self._bias_variance = 0.0, GYRO_BIAS_SIGMA_RAD_PER_S ** 2

    def add(self, reading: Reading) -> Step | None:
        kind = reading.WhichOneof("data")
        offset_s = self._robot.imu.time_offset_s if kind == "imu" else self._robot.odometry.time_offset_s
        try:
            offset_ns = round(offset_s * 1e9)
            if kind == "imu":
                return self._add_gyro(reading.stamp_ns - offset_ns, reading.imu)
            if kind not in WHEELS:
                return None
            on_time = deepcopy(reading)
            on_time.stamp_ns -= offset_ns
            return self._add_wheels(on_time, kind)
        except (ArithmeticError, LookupError, ValueError):
            return None

    def _add_gyro(self, stamp_ns: int, sample: ImuSample) -> Step | None:
        roll, pitch = self._robot.imu.roll_rad, self._robot.imu.pitch_rad
        rate = (math.cos(pitch) * (math.sin(roll) * sample.gyro_y_rad_per_s + math.cos(roll) * sample.gyro_z_rad_per_s)
                - math.sin(pitch) * sample.gyro_x_rad_per_s) * (self._robot.imu.gyro_scale or 1)
        begin_ns, span_s = self._gyro_ns, (stamp_ns - self._gyro_ns) / 1e9
        if not abs(rate) <= 100 or _is_unmeasured(sample.gyro_variance) or -WHEEL_TIMEOUT_S < span_s <= 0:
            return None
        turn = (self._gyro_rate + rate) / 2 * span_s
        self._gyro_ns, self._gyro_rate = stamp_ns, rate
        if not 0 < span_s <= GYRO_TIMEOUT_S:
            self._gyro_since_ns = stamp_ns
            return None
        self._gyro_angle += turn
        if self._wheels and abs(stamp_ns - self._wheels.stamp_ns) < WHEEL_TIMEOUT_S * 1e9:
            return None
        self._wheels = None
        return Step(begin_ns, stamp_ns, (0, 0, turn - self._bias * span_s), (0, 0, self._gyro_variance(span_s)))

    def _add_wheels(self, reading: Reading, kind: str) -> Step | None:
        last = self._wheels or reading
        span_s = (reading.stamp_ns - last.stamp_ns) / 1e9
        rank = WHEELS.index(kind) - WHEELS.index(last.WhichOneof("data"))
        if self._wheels and abs(span_s) < WHEEL_TIMEOUT_S and (rank > 0 or (rank == 0 and span_s <= 0)):
            return None
        earlier = last if rank == 0 and span_s > 0 else reading
        step = (_encoder_step(earlier, reading, self._robot.drive) if kind == "encoders" else
                _odometry_step(earlier, reading, self._robot.odometry))
        if not math.isfinite(sum(step.travel)):
            return None
        self._wheels = reading
        angle = self._gyro_angle + self._gyro_rate * (reading.stamp_ns - self._gyro_ns) / 1e9
        gyro_turn, self._angle_at_wheels = angle - self._angle_at_wheels, angle
        if earlier is reading or (kind == "odometry_velocity" and span_s > WHEEL_TIMEOUT_S):
            return None
        x, y, yaw = (travel - speed * span_s for travel, speed in zip(step.travel, self._speeds))
        allowance_s = span_s + STAMP_JITTER_S
        if math.hypot(x, y) > MOST_SPEED_CHANGE * allowance_s or abs(yaw) > MOST_TURN_RATE_CHANGE * allowance_s:
            # The odometry jumped, as after a reset. The robot is taken to have gone on as before.
            x, y, yaw = (speed * span_s for speed in self._speeds)
            self._speeds = [(speed + min(max(travel / span_s, -MOST_SPEED_CHANGE), MOST_SPEED_CHANGE)) / 2
                            for speed, travel in zip(self._speeds, step.travel)]
            return step._replace(travel=(x, y, yaw), variance=(x * x + y * y, x * x + y * y, yaw * yaw))
        self._speeds = [travel / span_s for travel in step.travel]
        covered = self._gyro_since_ns < step.begin_ns and abs(step.end_ns - self._gyro_ns) <= GYRO_TIMEOUT_S * 1e9
        return self._fuse(step, gyro_turn, span_s) if covered else step

    def _fuse(self, step: Step, gyro_turn: float, span_s: float) -> Step:
        """A Kalman update of the turn and the gyro's bias, from their difference."""
        wheel_variance, gyro_variance = step.variance[2], self._gyro_variance(span_s)
        innovation = gyro_turn - self._bias * span_s - step.travel[2]
        total = wheel_variance + gyro_variance
        if innovation ** 2 < 25 * total:
            gain = self._bias_variance * span_s / total
            self._bias += gain * innovation
            self._bias_variance *= 1 - gain * span_s
        else:  # A wheel slips.
            wheel_variance = innovation ** 2
            total = wheel_variance + gyro_variance
        turn = step.travel[2] + innovation * wheel_variance / total
        return step._replace(travel=(step.travel[0], step.travel[1], turn),
                             variance=(step.variance[0], step.variance[1], wheel_variance * gyro_variance / total))

    def _gyro_variance(self, span_s: float) -> float:
        noise: float = self._robot.imu.gyro_noise_rad_per_sqrt_s or 1e-3
        return noise ** 2 * span_s + self._bias_variance * span_s ** 2
