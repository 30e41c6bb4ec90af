"""A simulated drive as a ROS robot reports it, from `rumbo simulate`, which $RUMBO names."""
import bisect
import cmath
import csv
import math
import os
import re
import subprocess
import time
from pathlib import Path
from typing import NamedTuple


class Pose2(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def __matmul__(self, other):
        at = complex(self.x, self.y) + cmath.rect(1, self.yaw) * complex(other.x, other.y)
        return Pose2(at.real, at.imag, math.remainder(self.yaw + other.yaw, math.tau))

    def inverse(self):
        return Pose2(yaw=-self.yaw) @ Pose2(-self.x, -self.y)


ODOM_ORIGIN = Pose2(3, -2, 0.7)  # A robot's odom frame is anywhere.
MOUNT = Pose2(0.15, 0, 0)


def _rows(path):
    with open(path) as file:
        return [[float(cell) for cell in row] for row in list(csv.reader(file))[1:]]


class Drive:
    """`events` are ("odometry", stamp, pose), ("gyro", stamp, rate) and ("scan", stamp, fields), as they arrive."""

    def __init__(self, folder, duration_s, seed=0, options=()):
        folder = Path(folder)
        subprocess.run([os.environ["RUMBO"], "simulate", "--out", folder, f"--duration={duration_s}", f"--seed={seed}",
                        *options], check=True, capture_output=True)
        robot = (folder / "robot.yaml").read_text()
        radius_m, ticks, track_m = (float(re.search(rf"{name}: (\S+)", robot)[1])
                                    for name in ("wheel_radius_m", "ticks_per_revolution", "track_m"))
        arrivals, pose, wheels = [], ODOM_ORIGIN, _rows(folder / "encoders.csv")
        for (_, *before), (t, *now) in zip(wheels, wheels[1:]):
            left, right = ((b - a) * math.tau * radius_m / ticks for a, b in zip(before, now))
            half_turn = Pose2(yaw=(right - left) / track_m / 2)
            pose = pose @ half_turn @ Pose2((left + right) / 2) @ half_turn
            arrivals.append((t, "odometry", round(t * 1e9), pose))
        arrivals += ((t, "gyro", round(t * 1e9), rate) for t, _, _, rate in _rows(folder / "imu.csv"))
        for t, _, step_s, first, step, least, most, *ranges in _rows(folder / "scans.csv"):
            beams = len(ranges) // 2 if "--reflectors" in options else len(ranges)
            ranges, intensities = ranges[:beams], ranges[beams:]
            fields = dict(angle_min=first, angle_increment=step, time_increment=step_s, range_min=least,
                          range_max=most, ranges=ranges, intensities=intensities)
            arrivals.append((t + step_s * len(ranges), "scan", round(t * 1e9), fields))
        arrivals.sort(key=lambda arrival: arrival[0])
        self.arrivals_s = [arrival[0] for arrival in arrivals]
        self.events = [arrival[1:] for arrival in arrivals]

        truth = [[float(cell) for cell in line.split()] for line in (folder / "reference.tum").read_text().splitlines()]
        self._truth = [(t, Pose2(x, y, 2 * math.atan2(z, w))) for t, x, y, _, _, _, z, w in truth]
        self.start = self._truth[0][1]

        text, image = (folder / "map.yaml").read_text(), (folder / "map.pgm").read_bytes()
        self.resolution_m = float(re.search(r"resolution: (\S+)", text)[1])
        self.origin = Pose2(*map(float, re.search(r"origin: \[(.*)]", text)[1].split(",")))
        self.width, self.height = map(int, re.search(rb"(\d+) (\d+)\s+255", image).groups())
        pixels = image[-self.width * self.height:].translate(bytes([100] * 90 + [255] * 120 + [0] * 46))
        self.occupancy = b"".join(pixels[y * self.width:(y + 1) * self.width] for y in reversed(range(self.height)))

    def between(self, from_s, to_s):
        return self.events[bisect.bisect(self.arrivals_s, from_s):bisect.bisect(self.arrivals_s, to_s)]

    def truth_at(self, time_s):
        index = min(max(bisect.bisect(self._truth, (time_s,)), 1), len(self._truth) - 1)
        (t0, a), (t1, b) = self._truth[index - 1:index + 1]
        return a @ Pose2(*(part * (time_s - t0) / (t1 - t0) for part in a.inverse() @ b))


def distance(a, b):
    return math.hypot(a.x - b.x, a.y - b.y)


def quaternion(yaw):
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def flattened(position, rotation):
    return Pose2(position.x, position.y, 2 * math.atan2(rotation.z, rotation.w))


def eventually(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError("it did not happen in time")
        time.sleep(0.005)
    return result
