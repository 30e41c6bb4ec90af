"""The node's parameters: those of AMCL that still mean something, and Rumbo's own."""
from __future__ import annotations

import math
import socket
from dataclasses import dataclass, fields, replace
from typing import Any, Callable

from rumbo.geometry import Pose2

MOST_FIX_SENSORS = 4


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
    cloud_topics: tuple[str, ...] = ()
    cloud_min_height: float = 0.2
    cloud_max_height: float = 1.5
    navsat_topics: tuple[str, ...] = ()
    fix_topics: tuple[str, ...] = ()
    landmarks_file: str = ""
    map_latitude: float = math.inf
    map_longitude: float = math.inf
    map_altitude: float = 0.0
    map_yaw: float = 0.0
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
    if not settings.cloud_min_height < settings.cloud_max_height:
        raise ValueError("the parameter cloud_max_height must be above cloud_min_height")
    if len(settings.navsat_topics + settings.fix_topics) > MOST_FIX_SENSORS:
        raise ValueError(f"the parameters navsat_topics and fix_topics may name {MOST_FIX_SENSORS} topics in all")
    has_place = abs(settings.map_latitude) <= 90 and abs(settings.map_longitude) <= 360
    needs_place = settings.navsat_topics and not settings.map_id
    if not has_place and (needs_place or min(settings.map_latitude, settings.map_longitude) < math.inf):
        raise ValueError("the parameters map_latitude and map_longitude must give the map's origin, in degrees")
    if settings.map_id and (has_place or settings.landmarks_file):
        raise ValueError("with the parameter map_id, the landmarks and the place on the Earth are the server's")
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
