"""ROS 2: stands in for slam_toolbox's files online_async_launch.py and online_sync_launch.py, with their arguments."""
from __future__ import annotations

import os
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.descriptions import ParameterFile, ParameterValue

ARGUMENTS = {
    "slam_params_file": ("", "slam_toolbox's parameters"),
    "use_sim_time": ("false", "Whether to use /clock"),
    "autostart": ("true", "Whether the node activates itself"),
    "use_lifecycle_manager": ("false", "Whether a lifecycle manager does that instead, and wants a bond"),
    "server": ("", "HOST:PORT of Rumbo's server. With none here or in the file, one is started for this robot"),
    "robot_id": ("", "The robot's name on the server. By default the host's name and the namespace"),
    "map_id": ("", "The map on the server whose draft the robot adds to"),
}


def _node(context: Any) -> list[Any]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    own: dict[str, Any] = {name: ParameterValue(given[name], value_type=str)
                           for name in ("server", "robot_id", "map_id") if given[name]}
    for name in ("use_sim_time", "autostart", "use_lifecycle_manager"):
        own[name] = given[name].lower() in ("true", "1")
    in_file = [ParameterFile(given["slam_params_file"], allow_substs=True)] if given["slam_params_file"] else []
    # The services' types are looked for in the real package.
    prefixes = [each for each in os.environ["AMENT_PREFIX_PATH"].split(os.pathsep)
                if not each.endswith("as_slam_toolbox")]
    return [Node(package="rumbo_ros", executable="slam_toolbox", name="slam_toolbox", output="screen",
                 parameters=[*in_file, own], additional_env={"AMENT_PREFIX_PATH": os.pathsep.join(prefixes)})]


def generate_launch_description() -> Any:
    arguments = [DeclareLaunchArgument(name, default_value=default, description=description)
                 for name, (default, description) in ARGUMENTS.items()]
    return LaunchDescription([*arguments, OpaqueFunction(function=_node)])
