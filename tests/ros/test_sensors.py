"""3D lidars, fixes, reflectors and moving mounts, with ROS 1's real messages where there is a message."""
import math
import struct
import types
import unittest
from pathlib import Path

import numpy
import rospy
from drive import MOUNT, Drive, distance
from geometry_msgs.msg import Point, PoseWithCovarianceStamped, Transform as Tf, TransformStamped, Quaternion, Vector3
from robot import OnServer, Robot, eventually, flat
from sensor_msgs.msg import NavSatFix, PointCloud2, PointField
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

import rumbo
from rumbo.geometry import Pose2
from rumbo_ros.bridge import Bridge
from rumbo_ros.core import clouds, maps, settings
from rumbo_ros.core.host import Transform

TILT_RAD, HEIGHT_M = math.radians(5), 0.9
TILTED = Transform((MOUNT.x, 0, HEIGHT_M), (0, math.sin(TILT_RAD / 2), 0, math.cos(TILT_RAD / 2)))


def as_cloud(scan):
    """What a tilted sensor would report of a scan's walls, and of the floor and a beam overhead before them."""
    ranges = numpy.array(scan["ranges"])
    beams = numpy.flatnonzero(ranges)
    angles = scan["angle_min"] + scan["angle_increment"] * beams
    rows = []
    for share, height_m in ((1, 0.5), (1, 1.2), (0.4, 0), (0.6, 2.2)):
        reach_m, z = share * ranges[beams], height_m - HEIGHT_M
        x, y = reach_m * numpy.cos(angles), reach_m * numpy.sin(angles)
        rows += zip(x * math.cos(TILT_RAD) - z * math.sin(TILT_RAD), y, x * math.sin(TILT_RAD) + z * math.cos(TILT_RAD),
                    beams * scan["time_increment"])
    fields = [PointField(name, offset, kind, 1) for name, offset, kind in (
        ("x", 0, 7), ("y", 4, 7), ("z", 8, 7), ("t", 14, 6))]
    data = b"".join(struct.pack(">3f2xI", x, y, z, round(time_s * 1e9)) for x, y, z, time_s in rows)
    return PointCloud2(height=1, width=len(rows), fields=fields, is_bigendian=True, point_step=18, row_step=len(data),
                       data=data)


class Lidars(OnServer):
    def test_a_tilted_cloud_is_cut_to_its_band_and_a_broken_one_is_logged_once(self):
        robot = self.robot()
        robot.frames["base_footprint", "rings"] = TILTED
        robot.give_map()
        robot.give_pose(self.drive.start)

        def with_clouds(kind, stamp_ns, data):
            if kind != "scan":
                return robot.take(kind, stamp_ns, data)
            cloud = as_cloud(data)
            robot.core.add_cloud(stamp_ns, "rings", cloud)
            cloud.data = cloud.data[:-1]
            robot.core.add_cloud(stamp_ns, "rings", cloud)

        robot.play(30, with_clouds)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertLess(max(distance(Pose2.of(each.pose), self.drive.truth_at(each.stamp_ns / 1e9))
                            for each in robot.poses), 0.03)
        self.assertEqual(len(robot.logged("its data is shorter")), 1)

    def test_a_lidar_on_a_turret_is_followed_and_a_vertical_one_is_left_out(self):
        robot = self.robot()
        robot.frames["base_footprint", "up"] = Transform(rotation=(1, 0, 0, 1))
        robot.give_map()
        robot.give_pose(self.drive.start)

        def panning(kind, stamp_ns, data):
            if kind != "scan":
                return robot.take(kind, stamp_ns, data)
            pan_rad = math.sin(stamp_ns / 2e9)
            robot.frames["base_footprint", "laser"] = flat(MOUNT @ Pose2(0, 0, pan_rad), stamp_ns)
            robot.scan(stamp_ns, "laser", {**data, "angle_min": data["angle_min"] - pan_rad})
            robot.scan(stamp_ns, "up", data)

        robot.play(15, panning)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertLess(robot.worst_error(), 0.05)
        self.assertEqual(len(robot.logged("their plane is tilted")), 1)

    def test_intensities_find_the_reflectors_of_a_landmarks_file(self):
        drive = Drive(self.folder, 6, options=["--reflectors"])
        robot = Robot(drive, {"server": self.address, "robot_id": "robot",
                              "landmarks_file": f"{self.folder}/landmarks.csv"})
        self.addCleanup(robot.core.close)
        robot.give_map()
        robot.give_pose(drive.start)
        robot.play(6)
        self.assertGreater(self.fleet().get_session("robot").sightings_matched, 100)
        Path(self.folder, "landmarks.csv").write_text("id,x,y\n1,2,3\n2,two,3\n")
        self.assertRaisesRegex(ValueError, "landmarks.csv:3", maps.extras, robot.settings)


class Fixes(OnServer):
    def bridge(self, **parameters):
        """With a stand-in for the node, which keeps each topic's callback and what was published."""
        self.takes, self.sent, self.lines = {}, {}, []
        node = types.SimpleNamespace(
            subscribe=lambda _, topic, __, callback: self.takes.update({topic: callback}) or (lambda: None),
            advertise=lambda _, topic, __: self.sent.setdefault(topic, []).append,
            stamp=lambda nanoseconds: rospy.Time(0, nanoseconds), nanoseconds=lambda stamp: stamp.to_nsec(),
            log=lambda _, text: self.lines.append(text))
        bridge = Bridge(node, "amcl", settings.for_ros2({"server": self.address, **parameters}.get, "/"))
        self.addCleanup(bridge.close)
        bridge.localizer.set_active(True)
        bridge.localizer.set_map("map", Robot.map(self))
        eventually(lambda: bridge.localizer.diagnostics()[0].values["map_id"])
        self.place("base_footprint", "antenna", Pose2(-0.3, 0.2, 0))
        return bridge

    def place(self, parent, child, pose, stamp_ns=0):
        transform = Tf(Vector3(pose.x, pose.y, 0), Quaternion(*flat(pose).rotation))
        message = TransformStamped(Header(stamp=rospy.Time(0, stamp_ns), frame_id=parent), child, transform)
        self.takes["/tf" if stamp_ns else "/tf_static"](TFMessage([message]))

    def drive_blind(self, bridge, send_fix):
        for kind, stamp_ns, data in self.drive.between(0, 20):
            if kind == "odometry":
                self.place("odom", "base_footprint", data, stamp_ns)
            elif kind == "scan":
                bridge.localizer.add_scan(stamp_ns, "base_footprint", rumbo.Scan(range_max_m=9))
                send_fix(Header(stamp=rospy.Time(0, stamp_ns)), self.drive.truth_at(stamp_ns / 1e9))
                bridge.localizer._session._client.flush()
        pose = self.sent["amcl_pose"][-1]
        return distance(pose.pose.pose.position, self.drive.truth_at(pose.header.stamp.to_sec()))

    def test_a_navsatfix_finds_and_holds_a_robot_that_sees_nothing(self):
        # On the equator, with the map's x axis to the north.
        bridge = self.bridge(navsat_topics=["fix"], map_latitude=0.0, map_longitude=10.0, map_yaw=math.pi / 2)

        def send(header, truth):
            antenna, header.frame_id = truth @ Pose2(-0.3, 0.2, 0), "antenna"
            self.takes["fix"](NavSatFix(header=header, latitude=antenna.x / 110574.3,
                                        longitude=10 - antenna.y / 111319.5,
                                        position_covariance=[4e-4, 0, 0, 0] * 2 + [1], position_covariance_type=2))

        self.assertLess(self.drive_blind(bridge, send), 0.1)

    def test_rough_fixes_confirm_a_given_pose(self):
        bridge = self.bridge(fix_topics=["uwb"])
        bridge.localizer.set_pose(0, "map", self.drive.start, rumbo.Covariance())

        def send(header, truth):
            message, header.frame_id = PoseWithCovarianceStamped(header=header), "map"
            message.pose.pose.position = Point(truth.x, truth.y, 0)
            message.pose.covariance[0] = message.pose.covariance[7] = 1
            self.takes["uwb"](message)

        self.assertLess(self.drive_blind(bridge, send), 1)  # One fix's sigma.
        self.assertLess(self.sent["amcl_pose"][0].header.stamp.to_sec(), 3)
        self.assertEqual([each.data for each in self.sent["localization_status"]], ["SEARCHING", "DEAD_RECKONING"])


class BadInput(unittest.TestCase):
    def test_parameters_are_named(self):
        for parameters, name in (({"navsat_topics": ["fix"]}, "map_latitude"), ({"map_latitude": 91}, "map_latitude"),
                                 ({"cloud_min_height": 2}, "cloud_max_height"),
                                 ({"fix_topics": list("abcde")}, "fix_topics"),
                                 ({"map_id": "site", "landmarks_file": "a.csv"}, "map_id")):
            self.assertRaisesRegex(ValueError, name, settings.for_ros2, parameters.get, "/")

    def test_a_mangled_cloud_gives_a_scan_or_a_cause(self):
        random = numpy.random.default_rng(1)
        scans = 0
        for _ in range(500):
            cloud = as_cloud(dict(ranges=[2.0] * 9, angle_min=0, angle_increment=0.7, time_increment=0.01))
            data = bytearray(cloud.data)
            data[random.integers(len(data))] = random.choice([0x7F, 0xFF, 0])
            cloud.data = bytes(data)
            part, name = [(cloud, "height"), (cloud, "width"), (cloud, "point_step"), (cloud.fields[3], "offset"),
                          (cloud.fields[0], "datatype"), (cloud, "is_dense")][random.integers(6)]
            setattr(part, name, int(random.choice([0, 1, 2, 9, 2 ** 32 - 1])))
            try:
                after_s, scan = clouds.Slicer(0.2, 1.5).slice(clouds.unpack(cloud, 10 ** 9), TILTED)
            except ValueError:
                continue
            scans += 1
            self.assertTrue(abs(after_s) < 2 and all(0 <= each < 300 for each in scan.ranges_m))
        self.assertGreater(scans, 100)
