"""The core on a real server, with a stand-in for ROS that records what is published."""
import os
import subprocess
import tempfile
import time
import unittest

from drive import MOUNT, Drive, distance, quaternion

import rumbo
from rumbo.geometry import Pose2
from rumbo_ros.core import maps, settings
from rumbo_ros.core.host import Transform
from rumbo_ros.core.localizer import Localizer


def eventually(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError("it did not happen in time")
        time.sleep(0.002)
    return result


def flat(pose, stamp_ns=0):
    return Transform((pose.x, pose.y, 0), quaternion(pose.yaw), stamp_ns)


class Robot:
    def __init__(self, drive, parameters, earlier=None):
        self.drive, self.time_s = drive, 0
        self.frames = {("base_footprint", "laser"): flat(MOUNT)}
        self.transforms, self.poses, self.statuses, self.lines = [], [], [], []
        self.odometry = None
        self.errors = []  # For each transform: when it was published, and where it put the robot then.
        self.settings = settings.for_ros2(parameters.get, "/")
        self.core = Localizer(self.settings, self, earlier)
        self.core.set_active(True)

    def lookup(self, target, source, stamp_ns=0):
        if target != source and (target, source) not in self.frames:
            raise LookupError(f"no frame {source}")
        return self.frames.get((target, source), Transform())

    def forget_transforms(self):
        self.frames.pop(("odom", "base_footprint"), None)

    def publish_transform(self, stamp_ns, map_from_odom):
        self.transforms.append((stamp_ns, map_from_odom))
        if self.odometry:
            self.errors.append((self.odometry[0] / 1e9, map_from_odom @ self.odometry[1]))

    def publish_pose(self, estimate):
        self.poses.append(estimate)

    def publish_status(self, status):
        self.statuses.append(status)

    def log(self, level, text):
        self.lines.append(text)

    def logged(self, part):
        return [line for line in self.lines if part in line and not line.startswith("mended")]

    def entry(self, name):
        return next(entry for entry in self.core.diagnostics() if entry.name == name)

    def map(self, frame=Pose2()):
        drive = self.drive
        return maps.from_occupancy(drive.width, drive.height, drive.resolution_m, frame @ drive.origin, drive.occupancy)

    def give_map(self, frame=Pose2()):
        self.core.set_map("map", self.map(frame))
        self.await_map()

    def await_map(self):
        eventually(lambda: self.entry("pose").values["map_id"])

    def give_pose(self, pose, stamp_ns=0, frame="map"):
        return self.core.set_pose(stamp_ns, frame, pose, rumbo.Covariance())

    def take(self, kind, stamp_ns, data):
        if kind == "odometry":
            self.odometry = stamp_ns, data
            self.frames["odom", "base_footprint"] = flat(data, stamp_ns)
            self.core.note_transforms()
        elif kind == "scan":
            self.scan(stamp_ns, "laser", data)

    def scan(self, stamp_ns, frame, fields):
        self.core.add_scan(stamp_ns, frame, rumbo.Scan(
            angle_min_rad=fields["angle_min"], angle_increment_rad=fields["angle_increment"],
            time_increment_s=fields["time_increment"], range_min_m=fields["range_min"],
            range_max_m=fields["range_max"], ranges_m=fields["ranges"], intensities=fields["intensities"]))

    def play(self, until_s, take=None, waits=True):
        """Each scan is answered before the next, as in real time, unless the server is away."""
        for event in self.drive.between(self.time_s, until_s):
            (take or self.take)(*event)
            if waits and event[0] == "scan" and (client := self.core._session._client):
                client.flush()
        self.time_s = until_s

    def published(self, from_s, to_s):
        """The stamps of the scans in that span that were answered with a transform."""
        tolerance_s = self.settings.transform_tolerance
        return [stamp_ns for stamp_ns, _ in self.transforms if from_s <= stamp_ns / 1e9 - tolerance_s < to_s]

    def worst_error(self, from_s=0, frame=Pose2()):
        return max(distance(pose, frame @ self.drive.truth_at(t)) for t, pose in self.errors if t >= from_s)


class OnServer(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        with tempfile.TemporaryDirectory() as folder:
            cls.drive = Drive(folder, 40)

    def setUp(self):
        self.folder = self.enterContext(tempfile.TemporaryDirectory())
        self.address = "127.0.0.1:0"
        self.start()

    def start(self, *flags, store="a"):
        self.server = self.enterContext(subprocess.Popen(
            [os.environ["RUMBO_SERVER"], "--listen", self.address, "--http", "", "--max-sessions", "1",
             "--store", f"sqlite:{self.folder}/{store}.db", *flags], stderr=subprocess.PIPE, text=True))
        self.addCleanup(self.server.kill)
        self.address = next(line for line in self.server.stderr if "serving gRPC" in line).split()[-1]

    def kill(self):
        self.server.kill()
        self.server.wait()

    def fleet(self, token=""):
        return self.enterContext(rumbo.FleetClient(rumbo.Endpoint(self.address, token)))

    def robot(self, earlier=None, **parameters):
        robot = Robot(self.drive, {"server": self.address, "robot_id": "robot", **parameters}, earlier)
        self.addCleanup(robot.core.close)
        return robot

    def tracking(self, until_s=5, **parameters):
        robot = self.robot(**parameters)
        robot.give_map()
        robot.give_pose(self.drive.start)
        robot.play(until_s)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        return robot
