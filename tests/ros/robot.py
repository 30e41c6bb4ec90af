"""A simulated ROS 1 robot on a real bridge and server. It records what is published."""
import io
import os
import subprocess
import tempfile
import unittest

import messages
from drive import MOUNT, Drive, Pose2, distance, eventually, flattened
from genpy.message import get_message_class
from node import Node
from sensor_msgs.msg import LaserScan

import rumbo


def serialized(message):
    buffer = io.BytesIO()
    message.serialize(buffer)
    return buffer.getvalue()


class Robot:
    def __init__(self, drive, parameters, has_mount=True, **options):
        self.drive, self.time_s = drive, 0
        self.parameters = {"use_map_topic": True, "transform_tolerance": 1.0, **parameters}
        self.options = options
        self.subscribed, self.sent, self.kept, self._types = set(), {}, {}, {}
        self.transforms, self.statuses, self.lines, self.advice = [], [], [], []
        self.odometry = None
        self.errors = []  # For each transform: when it was published, and where it put the robot then.
        self.start()
        if has_mount:
            self.mount("laser", MOUNT)

    def start(self, **options):
        self.node = Node(self.parameters, self._obey, **{**self.options, **options})
        assert not self.node.refusal, self.node.refusal
        self.node.send("active", "1")

    def close(self):
        self.node.close()

    @property
    def poses(self):
        return self.sent["amcl_pose"]

    def _obey(self, verb, name, *words):
        if verb == "subscribe":
            self.subscribed.add(name)
        elif verb == "unsubscribe":
            self.subscribed.remove(name)
        elif verb == "advertise":
            self._types[name] = get_message_class(words[0].decode())
            self.sent.setdefault(name, [])
        elif verb == "keep":
            self.kept[name] = words
        elif verb == "log":
            (self.advice if words[0].startswith(b"the robot has ") else self.lines).append(words[0].decode())
        elif verb == "publish":
            self._hear(name, self._types[name]().deserialize(words[0]))

    def _hear(self, topic, message):
        self.sent[topic].append(message)
        if topic == "localization_status":
            self.statuses.append(message.data)
        elif topic == "/tf":
            (sent,) = message.transforms
            map_from_odom = flattened(sent.transform.translation, sent.transform.rotation)
            self.transforms.append((sent.header.stamp.to_nsec(), map_from_odom))
            if odometry := self.odometry:
                self.errors.append((odometry[0] / 1e9, map_from_odom @ odometry[1]))

    def publish(self, topic, message):
        self.node.send("message", topic, message._type, serialized(message))

    def mount(self, frame, *pose, **options):
        self.publish("/tf_static", messages.tf(0, "base_link", frame, *pose, **options))

    def logged(self, part):
        self.node.change()
        return [line for line in self.lines if part in line and not line.startswith("mended")]

    def entry(self, name):
        self.node.send("tick", "1")
        self.node.change()
        return next(each for each in self.sent["/diagnostics"][-1].status if each.name == f"a/amcl: {name}")

    def fact(self, key):
        return next(each.value for each in self.entry("pose").values if each.key == key)

    def give_map(self, frame=Pose2()):
        self.publish("map", messages.grid(self.drive, frame))
        self.await_map()

    def await_map(self):
        eventually(lambda: self.fact("map_id"))

    def give_pose(self, *pose, **options):
        return not self.node.ask("pose", serialized(messages.initial_pose(*pose, **options)))[0]

    def take(self, kind, stamp_ns, data):
        if kind == "odometry":
            self.odometry = stamp_ns, data
            self.publish("/tf", messages.tf(stamp_ns, "odom", "base_link", data))
        elif kind == "scan":
            self.scan(stamp_ns, "laser", data)

    def scan(self, stamp_ns, frame, fields, topic="scan"):
        self.publish(topic, LaserScan(header=messages.header(stamp_ns, frame), **fields))

    def play(self, until_s, take=None, waits=True):
        """Each scan is answered before the next, as in real time, unless the server is away."""
        for event in self.drive.between(self.time_s, until_s):
            (take or self.take)(*event)
            if event[0] == "scan":
                self.node.ask("flush" if waits else "change")
        self.node.change()
        self.time_s = until_s

    def published(self, from_s, to_s):
        """The stamps of the scans in that span that were answered with a transform."""
        tolerance_s = self.parameters["transform_tolerance"]
        return [stamp_ns for stamp_ns, _ in self.transforms if from_s <= stamp_ns / 1e9 - tolerance_s < to_s]

    def worst_error(self, from_s=0, frame=Pose2()):
        return max(distance(pose, frame @ self.drive.truth_at(t)) for t, pose in self.errors if t >= from_s)

    def pose_errors(self):
        return [distance(each.pose.pose.position, self.drive.truth_at(each.header.stamp.to_sec()))
                for each in self.poses]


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

    def robot(self, options={}, drive=None, **parameters):
        robot = Robot(drive or self.drive, {"server": self.address, "robot_id": "robot", **parameters},
                      ROS_HOME=self.folder, **options)
        self.addCleanup(robot.close)
        return robot

    def tracking(self, until_s=5, **parameters):
        robot = self.robot(**parameters)
        robot.give_map()
        robot.give_pose(self.drive.start)
        robot.play(until_s)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        return robot
