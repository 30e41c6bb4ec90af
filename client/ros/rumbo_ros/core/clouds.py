"""Point clouds as the scans of a level lidar. It does what the C++ SDK's CloudSlicer does."""
from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy

import rumbo

from .host import Transform

BEAMS = 720
RANGE_MIN_M, RANGE_MAX_M = 0.05, 300
SURFACE_M, SURFACE_SHARE = 0.1, 0.02  # Points this close behind the nearest are of its surface.
TIMED_SAMPLES = 200
STEADY_SPIN_RAD = 0.15  # The RMS by which a spinning sensor may miss its pace.
SAME_SEAM_RAD = 0.05
MOST_POINTS = 1 << 21
TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))  # By PointField's datatype.
Array = Any  # The types of numpy's arrays are newer than ROS 1's numpy.


class Cloud(NamedTuple):
    points: Array  # In rows of x, y and z.
    intensities: Array | None
    times_s: Array | None  # After the stamp.


def unpack(message: Any, stamp_ns: int) -> Cloud:
    """From anything with the fields of a PointCloud2. Raises ValueError with the cause."""
    if not 0 < message.height * message.width <= MOST_POINTS:
        if message.height * message.width:
            raise ValueError(f"it has more than {MOST_POINTS} points")
        return Cloud(numpy.zeros((0, 3)), None, None)
    fields = {field.name: field for field in message.fields}

    def column(*names: str) -> Array | None:
        field = next((fields[name] for name in names if name in fields), None)
        if field is None:
            return None
        if field.datatype not in TYPES:
            raise ValueError(f"its field {field.name} has the unknown datatype {field.datatype}")
        kind = (">" if message.is_bigendian else "<") + TYPES[field.datatype]
        try:
            return numpy.ndarray((message.height, message.width), kind, memoryview(message.data), field.offset,
                                 (message.row_step, message.point_step)).ravel()
        except (TypeError, ValueError):
            raise ValueError("its data is shorter than its width, height and steps say") from None

    if not all(axis in fields for axis in "xyz"):
        raise ValueError("it lacks one of the fields x, y and z")
    axes: list[Array] = [column(axis) for axis in "xyz"]
    times = column("t", "time", "timestamp", "offset_time")
    return Cloud(numpy.stack(axes, axis=1), column("reflectivity", "intensity"),
                 None if times is None else _seconds_after(stamp_ns / 1e9, times))


def _seconds_after(stamp_s: float, times: Array) -> Array | None:
    """Drivers count in seconds or nanoseconds, from the stamp or the epoch."""
    whole = times.dtype.kind != "f"
    times = times.astype(float)
    for scale, start in ((1e-9 if whole else 1, 0), (1, stamp_s), (1e-9, stamp_s), (1e-9, 0)):
        seconds = times * scale - start
        if numpy.abs(seconds).max() <= 1:
            return seconds
    return None


def _spin(level: Array, times_s: Array | None) -> tuple[float, float, float]:
    """The first time, the azimuth then, and its rate. With no rate, the time is the cloud's middle."""
    if times_s is None:
        return 0, 0, 0
    stride = len(level) // TIMED_SAMPLES + 1
    some, times = level[::stride], times_s[::stride]
    is_return = numpy.isfinite(some).all(axis=1) & (numpy.abs(some).max(axis=1) > RANGE_MIN_M)
    order = numpy.argsort(times[is_return])
    some, times = some[is_return][order], times[is_return][order]
    if len(times) < 3 or times.var() < 1e-8:
        return float(times_s.mean()), 0, 0
    azimuths = numpy.unwrap(numpy.arctan2(some[:, 1], some[:, 0]))
    rate, at_zero = numpy.polyfit(times, azimuths, 1)
    if abs(rate) < math.tau or (azimuths - rate * times).std() > STEADY_SPIN_RAD:
        return float(times.mean()), 0, 0
    first_s = float(times_s.min())
    return first_s, math.remainder(at_zero + rate * first_s, math.tau), float(rate)


class Slicer:
    """For one sensor. Each beam ends at the nearest surface within a band of heights above the robot's base."""

    def __init__(self, min_height_m: float, max_height_m: float) -> None:
        self._band = min_height_m, max_height_m
        self._first_beam_rad = -math.pi

    def slice(self, cloud: Cloud, mount: Transform) -> tuple[float, rumbo.Scan]:
        """The scan is in the frame `mount.flattened()`, and begins the given time after the cloud's stamp."""
        with numpy.errstate(all="ignore"):
            yaw = mount.flattened().yaw
            unturn = numpy.array([[math.cos(yaw), -math.sin(yaw), 0], [math.sin(yaw), math.cos(yaw), 0], [0, 0, 1]])
            axes = numpy.array([mount.rotate(axis) for axis in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]) @ unturn
            # A matrix product would wake the threads of numpy's BLAS.
            level = numpy.einsum("ij,jk->ik", cloud.points.astype(numpy.float32), axes.astype(numpy.float32))
            time_s, at_rad, rate = _spin(level, cloud.times_s)
            ranges_m, heights_m = numpy.hypot(level[:, 0], level[:, 1]), level[:, 2] + mount.translation[2]
            kept = ((self._band[0] <= heights_m) & (heights_m <= self._band[1])
                    & (RANGE_MIN_M <= ranges_m) & (ranges_m < RANGE_MAX_M))
        step_rad = math.copysign(math.tau / BEAMS, rate)
        if rate:
            if abs(math.remainder(self._first_beam_rad - at_rad, math.tau)) > SAME_SEAM_RAD:
                self._first_beam_rad = at_rad
            time_s += math.remainder(self._first_beam_rad - at_rad, math.tau) / rate
        azimuths = numpy.arctan2(level[kept, 1], level[kept, 0])
        beams, ranges_m = numpy.rint((azimuths - self._first_beam_rad) / step_rad).astype(int) % BEAMS, ranges_m[kept]
        nearest_m = numpy.full(BEAMS, float(RANGE_MAX_M))
        far_first = numpy.argsort(-ranges_m)
        nearest_m[beams[far_first]] = ranges_m[far_first]  # Of repeated indices, the last is assigned.
        on_surface = ranges_m <= nearest_m[beams] * (1 + SURFACE_SHARE) + SURFACE_M
        beams = beams[on_surface]
        means_m = numpy.bincount(beams, ranges_m[on_surface], BEAMS) / numpy.bincount(beams, None, BEAMS).clip(1)
        scan = rumbo.Scan(angle_min_rad=self._first_beam_rad, angle_increment_rad=step_rad,
                          time_increment_s=step_rad / rate if rate else 0, range_min_m=RANGE_MIN_M,
                          range_max_m=RANGE_MAX_M, ranges_m=means_m.tolist())
        if cloud.intensities is not None:
            values, brightest = cloud.intensities[kept][on_surface], numpy.zeros(BEAMS)
            dim_first = numpy.argsort(values)
            brightest[beams[dim_first]] = values[dim_first]
            scan.intensities.extend(brightest.tolist())
        return time_s, scan
