"""ROS 2: Nav2's own file of this name, with its arguments, and with Rumbo's nodes for AMCL and slam_toolbox."""
from __future__ import annotations

import os
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import SetEnvironmentVariable
from launch.launch_description_sources import get_launch_description_from_python_launch_file


def generate_launch_description() -> Any:
    prefixes = [os.path.join(get_package_share_directory("rumbo_ros"), name) for name in ("as_amcl", "as_slam_toolbox")]
    bringup = os.path.join(get_package_share_directory("nav2_bringup"), "launch", "bringup_launch.py")
    # Humble would make an including file repeat each required argument.
    return LaunchDescription([
        SetEnvironmentVariable("AMENT_PREFIX_PATH", os.pathsep.join([*prefixes, os.environ["AMENT_PREFIX_PATH"]])),
        *get_launch_description_from_python_launch_file(bringup).entities])
