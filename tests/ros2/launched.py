"""What the tests on a real ROS 2 share: a drive, and launch files that are stopped again."""
import os
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

import rclpy
import yaml
from ament_index_python.packages import get_package_share_directory
from drive import Drive, Pose2, eventually
from nav2_msgs.srv import SetInitialPose
from player import Player, initial_pose

NEAR_M = 0.06
STOCK = Path(get_package_share_directory("nav2_bringup"), "params", "nav2_params.yaml")


class Launched(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        rclpy.init()
        cls.addClassCleanup(rclpy.shutdown)
        cls.site = cls.temporary(cls.addClassCleanup)
        cls.drive = Drive(cls.site, 90)
        cls.map = f"map:={cls.site}/map.yaml"

    @staticmethod
    def temporary(clean_up):
        folder = tempfile.TemporaryDirectory()
        clean_up(folder.cleanup)
        return Path(folder.name)

    def setUp(self):
        self.folder = self.temporary(self.addCleanup)
        self.addCleanup(lambda: os.environ.get("RUMBO_SHOW_LOG") and print(self.log()))

    def start(self, *command):
        with open(self.folder / "output", "a") as output:
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
                                       env={**os.environ, "ROS_HOME": str(self.folder), "PYTHONUNBUFFERED": "1"},
                                       start_new_session=True)
        self.addCleanup(self.stop, process)
        return process

    @staticmethod
    def stop(process):
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:  # Humble's isolated container may wait for an executor that has ended.
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def launch(self, *arguments, file="localization_launch.py", **amcl):
        if amcl:
            parameters = yaml.safe_load(STOCK.read_text())
            parameters["amcl"]["ros__parameters"].update(amcl)
            (self.folder / "params.yaml").write_text(yaml.safe_dump(parameters))
            arguments += (f"params_file:={self.folder}/params.yaml",)
        return self.start("ros2", "launch", "rumbo_ros", file, *arguments)

    def log(self):
        return (self.folder / "output").read_text(errors="replace")

    def await_log(self, text, times=1):
        eventually(lambda: self.log().count(text) >= times)

    def player(self, *arguments, **options):
        player = Player(self.drive, *arguments, **options)
        self.addCleanup(player.close)
        return player

    def drives_well(self, player, seconds=4, frame=Pose2(), within_m=NEAR_M):
        player.go()
        eventually(lambda: player.status == "TRACKING")
        from_s = player.time_s + 0.5
        eventually(lambda: player.time_s > from_s + seconds)
        self.assertGreater(sum(t > from_s for t, _ in player.placed), 9 * seconds)
        self.assertLess(player.worst_error(from_s, frame), within_m)

    def place(self, player, pose=None):
        player.call(SetInitialPose, "set_initial_pose", pose=initial_pose(pose or self.drive.start))
        eventually(lambda: player.status == "TRACKING")
