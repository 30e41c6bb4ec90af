"""The entries of /diagnostics."""
from __future__ import annotations

import math
import re
from typing import Iterable, NamedTuple

import rumbo

from .correction import DEAD_RECKONING, LOST, SEARCHING, TRACKING
from .host import Level
from .problems import Problem

LEVELS = {TRACKING: Level.OK, DEAD_RECKONING: Level.WARN, SEARCHING: Level.WARN, LOST: Level.ERROR}


class Entry(NamedTuple):
    name: str
    level: Level
    message: str
    values: dict[str, str]


def in_ros_terms(text: str, lidar_frames: Iterable[str]) -> str:
    """Calls each lidar by its frame, and a time offset by its parameter."""
    frames = {f"lidars[{index}]": f"lidar {frame!r}" for index, frame in enumerate(lidar_frames)}
    for sensor, parameter in (("imu", "imu_time_offset"), ("lidars", "scan_time_offset")):
        if text.startswith(sensor):
            text = text.replace("its time_offset_s", parameter)
    return re.sub(r"lidars\[\d\](?!\.)", lambda match: frames.get(match[0], match[0]), text)


def pose_entry(status: str, awaited: str, estimate: rumbo.Estimate | None, facts: dict[str, str]) -> Entry:
    values = dict(facts)
    if estimate is not None and status in (TRACKING, DEAD_RECKONING):
        covariance = estimate.covariance
        values.update(position_sigma_m=f"{math.sqrt(max(covariance.xx, covariance.yy)):.3f}",
                      heading_sigma_rad=f"{math.sqrt(covariance.yawyaw):.4f}",
                      match_score=f"{estimate.match_score:.2f}")
    return Entry("pose", LEVELS[status], f"{status}: waiting for {awaited}" if awaited else status, values)


def diagnoses_entry(session: rumbo.Session, lidar_frames: list[str]) -> Entry:
    found = {f"{diagnosis.sensor} {diagnosis.fault}": diagnosis.detail for diagnosis in session.diagnoses}
    found.update({f"{sensor} silent": f"{sensor}: silent for 3 s" for sensor in session.silent_sensors})
    return problems_entry("diagnoses", {
        in_ros_terms(name, lidar_frames): Problem(Level.WARN, in_ros_terms(detail, lidar_frames))
        for name, detail in found.items()})


def problems_entry(name: str, problems: dict[str, Problem]) -> Entry:
    worst = max(problems.values(), key=lambda problem: problem.level, default=Problem(Level.OK, "none"))
    return Entry(name, worst.level, worst.text, {key: problem.text for key, problem in problems.items()})
