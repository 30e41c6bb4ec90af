"""Sensors, frames, maps, parameters and servers, sound and not."""
import math
import os
import re
import signal
import unittest
from pathlib import Path
from unittest import mock

from drive import MOUNT
from robot import OnServer, eventually, flat

import rumbo
from rumbo.geometry import Pose2
from rumbo_ros.core import maps, settings
from rumbo_ros.core.host import Transform

NEAR_M = 0.05
UPSIDE_DOWN = (1, 0, 0, 0)


class Sensors(OnServer):
    def test_each_new_frame_is_another_lidar_which_may_hang_upside_down(self):
        robot = self.tracking(laser_max_range=9, laser_min_range=0.2)
        robot.frames["base_footprint", "under"] = Transform((MOUNT.x, 0, 0.1), UPSIDE_DOWN)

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
        self.assertEqual(len(robot.logged("lidar 'laser': silent")), 1)
        eventually(lambda: "'laser'" in robot.entry("diagnoses").message)
        robot.play(13)
        eventually(lambda: robot.entry("diagnoses").message == "none")

    def test_a_gyro_is_turned_into_the_base_frame_and_a_wrong_mount_is_diagnosed(self):
        for rotation, is_right in ((UPSIDE_DOWN, True), ((0, 0, 0, 1), False)):
            robot = self.tracking(2)
            robot.frames["base_footprint", "imu"] = Transform(rotation=rotation)

            def with_gyro(kind, stamp_ns, data):
                if kind != "gyro":
                    return robot.take(kind, stamp_ns, data)
                robot.core.add_gyro(stamp_ns, "imu", (0, 0, -data))

            robot.play(40, with_gyro)
            session = self.fleet().get_session("robot")
            self.assertLess(session.calibration.gyro_bias_rad_per_s.sigma, 0.005 if is_right else math.inf)
            self.assertEqual(len(robot.logged("imu:")), 0 if is_right else 1, robot.logged("imu:"))
            if not is_right:
                eventually(lambda: "imu:" in robot.entry("diagnoses").message)
            robot.core.close()

    def test_late_scans_are_told_of_with_the_parameter_that_mends_them(self):
        for offset_s, lines in ((0, 1), (0.15, 0)):
            robot = self.robot(scan_time_offset=offset_s)
            robot.give_map()
            robot.give_pose(self.drive.start)
            robot.play(40, lambda kind, at_ns, data: robot.take(kind, at_ns + 150_000_000 * (kind == "scan"), data))
            self.assertEqual((len(robot.lines), len(robot.logged("scan_time_offset"))), (lines, lines), robot.lines)
            robot.core.close()

    def test_an_odometry_topic_takes_the_place_of_tf_and_may_be_of_another_frame(self):
        robot = self.robot(odom_topic="odom")
        axle = Pose2(-0.4, 0.1, 0.5)
        robot.frames["base_footprint", "axle"] = flat(axle)
        self.assertTrue(robot.core.needs_tf())

        def on_topic(kind, stamp_ns, data):
            if kind != "odometry":
                return robot.take(kind, stamp_ns, data)
            robot.odometry = stamp_ns, data
            robot.core.add_odometry("odom", "axle", flat(data @ axle, stamp_ns))

        robot.give_map()
        robot.give_pose(self.drive.start)
        robot.play(15, on_topic)
        self.assertLess(robot.worst_error(), NEAR_M)
        self.assertFalse(robot.core.needs_tf())
        robot.core.add_odometry("map", "axle", Transform())
        self.assertEqual(len(robot.logged("not in odom_frame_id")), 1)

    def test_missing_transforms_are_logged_once_with_their_cause_until_they_come(self):
        robot = self.robot()
        mount = robot.frames.pop(("base_footprint", "laser"))
        robot.give_map()
        robot.give_pose(self.drive.start)

        def scans_only(kind, *event):
            return kind == "scan" and robot.take(kind, *event)

        robot.play(1.7, scans_only)
        self.assertEqual(len(robot.lines), 1)
        self.assertRegex(robot.entry("setup").message, "'laser'.*'base_footprint': no frame laser")
        robot.frames["base_footprint", "laser"] = mount
        robot.play(2.5, scans_only)
        self.assertEqual(len(robot.logged("from 'odom' to 'base_footprint': no frame base_footprint")), 1)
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
            robot.frames["base_footprint", f"laser{index}"] = flat(MOUNT)
            robot.scan(stamp_ns, f"laser{index}", scan)
        robot.play(6)
        self.assertEqual(len(robot.logged("'laser7' are left out")), 1)
        self.assertEqual(len(self.fleet().get_session("robot").robot.lidars), 8)


class Servers(OnServer):
    def with_tokens(self):
        Path(self.folder, "tokens").write_text(f"admin {'a' * 16}\nrobot {'r' * 16} robot\n")
        Path(self.folder, "token").write_text("r" * 16 + "\r\n")
        self.kill()
        self.start("--tokens", f"{self.folder}/tokens")
        return {"token_file": f"{self.folder}/token"}

    def test_a_robots_token_is_enough_to_upload_its_map(self):
        self.tracking(**self.with_tokens())
        self.assertEqual([info.uploaded_by for info in self.fleet("a" * 16).list_maps()], ["robot"])

    def test_a_named_map_is_used_and_ros_must_have_the_same(self):
        robot = self.robot(map_id="hall", **self.with_tokens())
        eventually(lambda: robot.logged("NOT_FOUND"))
        self.fleet("a" * 16).put_map("hall", robot.map())
        robot.await_map()
        robot.give_pose(self.drive.start)
        robot.play(4)
        robot.give_map()
        robot.play(5)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        robot.core.set_map("map", robot.map(Pose2(0.02, 0, 0)))
        eventually(lambda: robot.logged("ROS's map is not the server's map 'hall': its origin"))
        robot.play(6)
        self.assertEqual(robot.published(5, 6), [])
        robot.give_map()
        robot.play(7)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        self.assertEqual(len(self.fleet("a" * 16).list_maps()), 1)

    def test_a_server_that_comes_late_or_lost_its_store_gets_the_map(self):
        self.kill()
        robot = self.robot()
        robot.core.set_map("map", robot.map())
        robot.give_pose(self.drive.start)
        robot.play(5)
        eventually(lambda: robot.logged("cannot be reached"))
        self.start()
        robot.await_map()
        robot.play(7)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.kill()
        self.start(store="empty")
        eventually(lambda: robot.logged("NOT_FOUND"))
        robot.await_map()
        robot.play(10)
        self.assertGreaterEqual(len(robot.published(7, 9.9)), 28)
        self.assertLess(robot.worst_error(), NEAR_M)

    def test_with_no_server_named_it_runs_its_own_and_starts_it_again(self):
        self.enterContext(mock.patch.dict(os.environ, ROS_HOME=self.folder))
        robot = self.tracking(server="", server_program=os.environ["RUMBO_SERVER"], robot_id="../a b")

        def processes():
            return [int(re.search(r"process (\d+)", line)[1]) for line in robot.logged("own server is at")]

        os.kill(processes()[0], signal.SIGKILL)
        robot.play(10)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertTrue(Path(self.folder, "rumbo", "..%2Fa%20b.db").exists())
        robot.core.close()
        self.assertRaises(ProcessLookupError, os.kill, processes()[1], 0)

    def test_with_its_own_server_a_diagnosis_is_logged_once(self):
        self.enterContext(mock.patch.dict(os.environ, ROS_HOME=self.folder))
        robot = self.tracking(server="", server_program=os.environ["RUMBO_SERVER"])
        robot.play(40, lambda kind, at_ns, data: robot.take(kind, at_ns + 150_000_000 * (kind == "scan"), data))
        robot.core.close()
        self.assertEqual(len(robot.logged("its stamps are late")), 1, robot.lines)

    def test_a_missing_server_program_is_named(self):
        self.enterContext(mock.patch.dict(os.environ, ROS_HOME=self.folder))
        robot = self.robot(server="", server_program=f"{self.folder}/absent")
        self.assertIn("server_program", eventually(lambda: robot.logged("absent is not running"))[0])


class Conversions(unittest.TestCase):
    def test_occupancy_is_read_as_the_map_savers_do(self):
        content = maps.from_occupancy(3, 2, 0.05000000074505806, Pose2(1, 2, 3), bytes([255, 0, 25, 50, 65, 100]))
        self.assertEqual((content.cells, content.grid.resolution_m), (bytes([0, 1, 1, 0, 2, 2]), 0.05))
        same = rumbo.MapDescription(map=rumbo.MapInfo(grid=content.grid), occupied_crc32=content.occupied_crc32())
        self.assertEqual(maps.difference(rumbo.Map(content.grid, bytes([1, 1, 1, 1, 2, 2])), same), "")
        self.assertIn("occupied", maps.difference(rumbo.Map(content.grid, bytes([2, 1, 1, 1, 2, 2])), same))

    def test_parameters_have_the_defaults_of_each_ros(self):
        ros2 = settings.for_ros2({"max_particles": 2000, "odom_frame_id": "/odom", "transform_tolerance": 2}.get, "/a")
        self.assertEqual((ros2.base_frame_id, ros2.odom_frame_id, ros2.transform_tolerance, ros2.initial_pose),
                         ("base_footprint", "odom", 2.0, None))
        self.assertTrue(ros2.robot_id.endswith("/a"))
        ros1 = settings.for_ros1({"initial_pose_a": 1, "robot_id": 7}.get, "/")
        self.assertEqual((ros1.base_frame_id, ros1.transform_tolerance, ros1.initial_pose, ros1.robot_id),
                         ("base_link", 0.1, Pose2(0, 0, 1), "7"))

    def test_a_bad_parameter_is_named(self):
        for name, value in (("tf_broadcast", "yes"), ("server_timeout", 0), ("transform_tolerance", math.nan),
                            ("more_scan_topics", [1]), ("initial_pose.x", "1"), ("laser_max_range", 0.005)):
            with self.assertRaisesRegex(ValueError, f"parameter {name} must be"):
                settings.for_ros2({name: value}.get, "/")
