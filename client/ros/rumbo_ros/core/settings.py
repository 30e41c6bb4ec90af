"""The node's parameters: those of AMCL that still mean something, and Rumbo's own."""
from __future__ import annotations

import math
import socket
from dataclasses import dataclass, fields, replace
from typing import Any, Callable

from rumbo.geometry import Pose2


@dataclass(frozen=True)
class Settings:
    """Each field but the last is the parameter of that name. The defaults are Nav2's."""

    base_frame_id: str = "base_footprint"
    odom_frame_id: str = "odom"
    global_frame_id: str = "map"
    scan_topic: str = "scan"
    map_topic: str = "map"
    use_map_topic: bool = True
    tf_broadcast: bool = True
    transform_tolerance: float = 1.0
    always_reset_initial_pose: bool = False
    first_map_only: bool = False
    laser_min_range: float = -1.0
    laser_max_range: float = -1.0

    more_scan_topics: tuple[str, ...] = ()
    imu_topic: str = ""
    odom_topic: str = ""
    scan_time_offset: float = 0.0
    imu_time_offset: float = 0.0
    server: str = ""
    server_program: str = "rumbo-server"
    server_timeout: float = 10.0
    robot_id: str = ""
    map_id: str = ""
    token_file: str = ""
    tls: bool = False
    tls_ca: str = ""
    tls_cert: str = ""
    tls_key: str = ""

    initial_pose: Pose2 | None = None


ROS1_DEFAULTS = Settings(base_frame_id="base_link", use_map_topic=False, transform_tolerance=0.1)
# Gives a parameter's value, or the default that it is given.
Parameters = Callable[[str, Any], Any]


def _read(parameters: Parameters, name: str, default: Any) -> Any:
    value = parameters(name, default)
    if isinstance(default, tuple):
        value = (value,) if isinstance(value, str) else value
        if isinstance(value, (list, tuple)) and all(isinstance(part, str) for part in value):
            return tuple(filter(None, value))
        raise ValueError(f"the parameter {name} must be a list of names, not {value!r}")
    if type(value) is int and not isinstance(default, bool):  # YAML makes one of "1", and of a robot named 7.
        value = type(default)(value)
    if type(value) is not type(default) or (isinstance(value, float) and math.isnan(value)):
        kind = {str: "text", bool: "true or false", float: "a number"}[type(default)]
        raise ValueError(f"the parameter {name} must be {kind}, not {value!r}")
    return value.lstrip("/") if name.endswith("frame_id") else value


def _read_all(parameters: Parameters, defaults: Settings, namespace: str) -> Settings:
    names = [field.name for field in fields(Settings)][:-1]
    settings = replace(defaults, **{name: _read(parameters, name, getattr(defaults, name)) for name in names})
    for name, least, most in (("transform_tolerance", 0, 3600), ("server_timeout", 1, 3600),
                              ("scan_time_offset", -4e9, 4e9), ("imu_time_offset", -4e9, 4e9)):
        if not least <= getattr(settings, name) <= most:
            raise ValueError(f"the parameter {name} must be from {least} to {most} s")
    if 0 < settings.laser_max_range <= max(settings.laser_min_range, 0) + 0.01:
        raise ValueError("the parameter laser_max_range must be above laser_min_range")
    return replace(settings, robot_id=settings.robot_id or socket.gethostname() + namespace.rstrip("/"))


def for_ros2(parameters: Parameters, namespace: str) -> Settings:
    """Raises ValueError, which names the parameter at fault."""
    pose = Pose2(*(_read(parameters, f"initial_pose.{axis}", 0.0) for axis in ("x", "y", "yaw")))
    is_set = _read(parameters, "set_initial_pose", False)
    return replace(_read_all(parameters, Settings(), namespace), initial_pose=pose if is_set else None)


def for_ros1(parameters: Parameters, namespace: str) -> Settings:
    names = [f"initial_pose_{axis}" for axis in "xya"]
    is_set = any(parameters(name, None) is not None for name in names)
    pose = Pose2(*(_read(parameters, name, 0.0) for name in names))
    return replace(_read_all(parameters, ROS1_DEFAULTS, namespace), initial_pose=pose if is_set else None)
