"""Sensors, frames and parameters, sound and not."""
import math
import unittest
from pathlib import Path

from drive import MOUNT, Pose2, distance, eventually
from geometry_msgs.msg import Vector3
from messages import grid, header, pose_message, tf
from nav_msgs.msg import Odometry
from node import Node
from robot import OnServer
from sensor_msgs.msg import Imu

NEAR_M = 0.05
UPSIDE_DOWN = (1, 0, 0, 0)


class Sensors(OnServer):
    def test_each_new_frame_is_another_lidar_which_may_hang_upside_down(self):
        robot = self.tracking(laser_max_range=9, laser_min_range=0.2)
        robot.mount("under", MOUNT, UPSIDE_DOWN, 0.1)

        def from_under(kind, stamp_ns, data):
            if kind != "scan":
                return robot.take(kind, stamp_ns, data)
            robot.scan(stamp_ns, "under", {**data, "angle_min": -data["angle_min"],
                                           "angle_increment": -data["angle_increment"]})

        robot.play(12, from_under)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertLess(robot.worst_error(), NEAR_M)
        lidars = self.fleet().get_session("robot").robot.lidars
        self.assertEqual([(lidar.upside_down, lidar.keep.range_min_m, lidar.keep.range_max_m) for lidar in lidars],
                         [(False, 0.2, 9), (True, 0.2, 9)])
        self.assertEqual(len(robot.logged('lidar "laser": silent')), 1)
        eventually(lambda: '"laser"' in robot.entry("diagnoses").message)
        robot.play(13)
        eventually(lambda: robot.entry("diagnoses").message == "none")

    def test_a_gyro_is_turned_into_the_base_frame_and_a_wrong_mount_is_diagnosed(self):
        for rotation, is_right in ((UPSIDE_DOWN, True), ((0, 0, 0, 1), False)):
            robot = self.tracking(2, imu_topic="imu")
            robot.mount("imu", rotation=rotation)

            def with_gyro(kind, stamp_ns, data):
                if kind != "gyro":
                    return robot.take(kind, stamp_ns, data)
                robot.publish("imu", Imu(header=header(stamp_ns, "imu"), angular_velocity=Vector3(0, 0, -data)))

            robot.play(40, with_gyro)
            session = self.fleet().get_session("robot")
            self.assertLess(session.calibration.gyro_bias_rad_per_s.sigma, 0.005 if is_right else math.inf)
            self.assertEqual(len(robot.logged("imu:")), 0 if is_right else 1, robot.logged("imu:"))
            if not is_right:
                eventually(lambda: "imu:" in robot.entry("diagnoses").message)
            robot.close()

    def test_late_scans_are_told_of_with_the_parameter_that_mends_them(self):
        for offset_s, lines in ((0, 1), (0.15, 0)):
            robot = self.robot(scan_time_offset=offset_s)
            robot.give_map()
            robot.give_pose(self.drive.start)
            robot.play(40, lambda kind, at_ns, data: robot.take(kind, at_ns + 150_000_000 * (kind == "scan"), data))
            self.assertEqual((len(robot.lines), len(robot.logged("scan_time_offset"))), (lines, lines), robot.lines)
            robot.close()

    def test_the_filter_gets_an_odometry_topic_and_map_to_odom_is_against_tf_if_that_has_odometry(self):
        axle = Pose2(-0.4, 0.1, 0.5)
        for has_tf in (False, True):
            robot = self.robot(odom_topic="odom")
            robot.mount("axle", axle)

            def on_topic(kind, stamp_ns, data):
                if kind != "odometry":
                    return robot.take(kind, stamp_ns, data)
                message = Odometry(header=header(stamp_ns, "odom"), child_frame_id="axle")
                message.pose.pose = pose_message(data @ axle)
                robot.odometry = stamp_ns, data
                if has_tf:  # As robot_localization's, which began elsewhere and drifts otherwise.
                    robot.take(kind, stamp_ns, Pose2(0.5, stamp_ns / 1e11, 0.75) @ data)
                robot.publish("odom", message)

            robot.give_map()
            robot.give_pose(self.drive.start)
            robot.play(15, on_topic)
            self.assertLess(robot.worst_error(), NEAR_M)
            robot.publish("odom", Odometry(header=header(1, "map")))
            self.assertEqual(len(robot.logged("not in odom_frame_id")), 1)
            robot.close()

    def test_missing_transforms_are_logged_once_with_their_cause_until_they_come(self):
        robot = self.robot({"has_mount": False})
        robot.give_map()
        robot.give_pose(self.drive.start)

        def scans_only(kind, *event):
            return kind == "scan" and robot.take(kind, *event)

        robot.play(1.7, scans_only)
        self.assertEqual(len(robot.lines), 1)
        self.assertRegex(robot.entry("setup").message, '"laser".*"base_link": tf has no frame "laser"')
        self.assertIn('"laser"', robot.fact("advice"))
        robot.mount("laser", MOUNT)
        robot.play(2.5, scans_only)
        self.assertEqual(len(robot.logged('from "odom" to "base_link": tf has no frame "odom"')), 1)
        self.assertEqual(robot.transforms, [])
        robot.play(6)
        self.assertLess(robot.worst_error(), NEAR_M)
        self.assertEqual(robot.entry("setup").message, "none")

    def test_broken_scans_are_named_once_and_stop_nothing(self):
        robot = self.tracking()

        def with_junk(kind, stamp_ns, data):
            robot.take(kind, stamp_ns, data)
            if kind == "scan":
                robot.scan(stamp_ns + 1, "laser", {**data, "angle_increment": math.nan})
                robot.scan(0, "laser", data)
                robot.scan(stamp_ns + 2, "laser", {**data, "ranges": [1.0] * 300_000})
                robot.scan(stamp_ns, "a\nframe", data)

        robot.play(6, with_junk)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertEqual(len(robot.lines), 4, robot.lines)
        self.assertEqual(len(robot.entry("notices").values), 3)
        self.assertFalse(any("\n" in line for line in robot.lines))

    def test_a_ninth_lidar_is_left_out(self):
        robot = self.tracking()
        _, stamp_ns, scan = next(event for event in self.drive.between(5, 6) if event[0] == "scan")
        for index in range(8):
            robot.mount(f"laser{index}", MOUNT)
            robot.scan(stamp_ns, f"laser{index}", scan)
        robot.play(6)
        self.assertEqual(len(robot.logged('"laser7" are left out')), 1)
        self.assertEqual(len(self.fleet().get_session("robot").robot.lidars), 8)

    def test_messages_that_are_cut_short_or_of_another_type_are_named(self):
        robot = self.tracking()
        robot.node.send("message", "scan", "sensor_msgs/LaserScan", bytes(20))
        robot.node.send("message", "map", "nav_msgs/OccupancyGrid", bytes(20))
        robot.publish("/tf", Imu())
        robot.publish("initialpose", grid(self.drive))
        robot.node.send("a later verb", "x")
        robot.play(6)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertEqual((len(robot.logged("malformed")), len(robot.logged("its type is"))), (2, 2))


class Parameters(OnServer):
    def test_those_that_amcl_applies_at_run_time_are_applied(self):
        robot = self.tracking()
        self.assertEqual(robot.node.change(tf_broadcast=False, max_particles=9), "")
        robot.play(6)
        self.assertEqual(robot.published(5, 6), [])

        robot.node.change(tf_broadcast=True, scan_topic="front", map_topic="plan", laser_max_range=9.0,
                          global_frame_id="world", odom_frame_id="start", base_frame_id="nose")
        self.assertEqual(robot.subscribed & {"scan", "front", "map", "plan"}, {"front", "plan"})
        robot.mount("nose", Pose2(0.5))

        def renamed(kind, stamp_ns, data):
            if kind == "scan":
                robot.scan(stamp_ns, "laser", data, "front")
            elif kind == "odometry":
                robot.odometry = stamp_ns, Pose2(7, 7, 1) @ data
                robot.publish("/tf", tf(stamp_ns, "start", "base_link", robot.odometry[1]))

        robot.play(12, renamed)
        sent = robot.sent["/tf"][-1].transforms[0]
        self.assertEqual((sent.header.frame_id, sent.child_frame_id), ("world", "start"))
        self.assertLess(robot.worst_error(8), NEAR_M)
        nose = self.drive.truth_at(robot.poses[-1].header.stamp.to_sec()) @ Pose2(0.5)
        self.assertLess(distance(robot.poses[-1].pose.pose.position, nose), NEAR_M)
        self.assertEqual(self.fleet().get_session("robot").robot.lidars[0].keep.range_max_m, 9)

    def test_any_other_change_is_refused_whole(self):
        robot = self.tracking()
        self.assertIn("robot_id cannot change", robot.node.change(tf_broadcast=False, robot_id="other"))
        self.assertIn("must be", robot.node.change(tf_broadcast=False, transform_tolerance=-1))
        self.assertEqual(robot.node.change(robot_id="robot"), "")
        robot.play(6)
        self.assertEqual(len(robot.published(5, 5.9)), 9)


class Starts(unittest.TestCase):
    def node(self, parameters, ros="2"):
        self.topics = set()
        node = Node({"server": "127.0.0.1:1", **parameters}, lambda _, name, *__: self.topics.add(name), ros)
        self.addCleanup(node.close)
        return node

    def test_each_ros_has_its_own_defaults(self):
        ros2 = self.node({"max_particles": 2000, "use_map_topic": False, "robot_id": 7, "transform_tolerance": 2})
        self.assertEqual((ros2.defaults["base_frame_id"], ros2.defaults["transform_tolerance"]),
                         ("sbase_footprint", "d1"))
        self.assertLessEqual({"map", "particle_cloud"}, self.topics)
        ros1 = self.node({}, "1")
        self.assertEqual((ros1.defaults["base_frame_id"], ros1.defaults["transform_tolerance"]), ("sbase_link", "d0.1"))
        self.assertIn("static_map", self.topics)

    def test_no_parameter_of_a_release_is_gone_or_of_another_type(self):
        lines = (Path(__file__).parents[1] / "compatibility/v3/ros_parameters.txt").read_text().splitlines()
        self.assertEqual(len(lines), 3)
        for role, _, *parameters in map(str.split, lines):
            now = {f"{name}={value[0]}" for name, value in self.node({}, role).defaults.items()}
            self.assertEqual(set(parameters) - now, set())

    def test_a_bad_parameter_is_named(self):
        for name, value in (("tf_broadcast", "yes"), ("server_timeout", 0), ("transform_tolerance", math.nan),
                            ("more_scan_topics", [1]), ("initial_pose.x", "1"), ("laser_max_range", 0.005),
                            ("tracking_bound_m", 2)):
            self.assertIn(f"parameter {name} must be", self.node({name: value}).refusal)
        for parameters, name in (({"navsat_topics": ["fix"]}, "map_latitude"), ({"map_latitude": 91}, "map_latitude"),
                                 ({"cloud_min_height": 2}, "cloud_max_height"), ({"publish_map": True}, "map_id"),
                                 ({"fix_topics": list("abcde")}, "fix_topics"), ({"token_file": "/absent"}, "/absent"),
                                 ({"map_id": "site", "landmarks_file": "a.csv"}, "map_id")):
            self.assertIn(name, self.node(parameters).refusal)
