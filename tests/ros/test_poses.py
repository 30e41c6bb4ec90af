"""When map to odom is published, and what it says."""
import math

from drive import distance
from robot import OnServer, eventually, flat

import rumbo
from rumbo.geometry import Pose2

UPSTAIRS = Pose2(30, 10, 1)
NEAR_M = 0.05


class Poses(OnServer):
    def test_each_scan_gets_a_transform_at_its_stamp_plus_the_tolerance_even_at_rest(self):
        robot = self.tracking(10, transform_tolerance=0.3)
        scans = [stamp_ns + 300_000_000 for kind, stamp_ns, _ in self.drive.between(0, 10) if kind == "scan"]
        self.assertEqual([stamp_ns for stamp_ns, _ in robot.transforms][-len(scans) + 2:], scans[2:])
        self.assertLess(robot.worst_error(), NEAR_M)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertEqual(robot.lines, [])

    def test_with_no_start_pose_nothing_is_published_until_the_robot_is_found(self):
        robot = self.robot()
        self.assertEqual(robot.entry("pose").message, "SEARCHING: waiting for a map")
        robot.play(1.5)
        robot.give_map()
        robot.play(20)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        self.assertLess(robot.worst_error(), NEAR_M)

    def test_a_wrong_start_is_never_published_however_often_it_is_repeated(self):
        for wrong in (Pose2(), Pose2(500, 500, 0), self.drive.start @ Pose2(1, 0.6, 2)):
            with self.subTest(wrong):
                robot = self.robot(always_reset_initial_pose=True)
                robot.give_map()
                for tenths in range(15, 250, 5):
                    if not robot.poses:
                        robot.give_pose(wrong)
                    robot.play(tenths / 10)
                self.assertEqual(robot.statuses[-1], "TRACKING")
                self.assertLess(robot.worst_error(), NEAR_M)
                robot.core.close()

    def test_a_rough_start_is_enough_for_a_robot_that_stands(self):
        robot = self.robot()
        robot.give_map()
        robot.core.set_pose(0, "map", self.drive.start @ Pose2(0.3, -0.3, 0.3),
                            rumbo.Covariance(xx=0.25, yy=0.25, yawyaw=0.0685))  # As RViz sends it.
        robot.play(2.9)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        self.assertLess(distance(robot.errors[-1][1], self.drive.start), NEAR_M)

    def test_an_initial_pose_is_carried_forward_from_its_stamp(self):
        robot = self.robot()
        robot.play(12)
        robot.give_pose(self.drive.truth_at(7), stamp_ns=7_000_000_000)
        robot.give_map()
        robot.play(12.5)
        self.assertGreater(distance(self.drive.truth_at(7), self.drive.truth_at(12)), 2)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertLess(distance(robot.errors[-1][1], self.drive.truth_at(robot.errors[-1][0])), NEAR_M)

    def test_an_initial_pose_in_another_frame_or_not_finite_is_ignored(self):
        robot = self.tracking()
        self.assertFalse(robot.give_pose(Pose2(), frame="odom"))
        self.assertFalse(robot.give_pose(Pose2(math.nan)))
        robot.play(7)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertEqual(len(robot.logged("initial pose is ignored")), 1)

    def test_a_lost_robot_gets_no_transform(self):
        robot = self.tracking()

        def in_a_round_room(kind, stamp_ns, data):
            robot.take(kind, stamp_ns, {**data, "ranges": [4 + stamp_ns % 997 / 1e5] * 360} if kind == "scan" else data)

        robot.play(9, in_a_round_room)
        self.assertEqual(robot.statuses[-1], "LOST")
        self.assertEqual(robot.entry("pose").level.name, "ERROR")
        self.assertEqual(robot.published(6.5, 9), [])
        robot.play(20)
        self.assertEqual(len(robot.published(19, 19.8)), 8)

    def test_a_short_outage_is_held_through_and_a_long_one_stops_the_robot(self):
        robot = self.tracking(server_timeout=4)
        self.kill()
        robot.play(11, waits=False)
        self.assertEqual(len(robot.published(5, 8.8)), 38)
        self.assertEqual(robot.published(9.2, 11), [])
        self.assertEqual(robot.statuses[1:], ["TRACKING", "DEAD_RECKONING", "LOST"])
        eventually(lambda: robot.logged("cannot be reached"))
        self.start()
        robot.play(13)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        self.assertLess(robot.worst_error(11.5), NEAR_M)
        self.assertEqual(len(robot.logged(f"{self.address} cannot be reached")), 1)
        self.assertEqual(robot.entry("setup").message, "none")

    def test_a_new_map_in_the_same_frame_is_taken_with_no_search(self):
        robot = self.tracking()
        robot.give_map(Pose2(0.1, 0, 0))
        robot.play(7)
        self.assertGreaterEqual(len(robot.published(5, 6.9)), 18)
        self.assertLess(robot.worst_error(5.5, Pose2(0.1, 0, 0)), NEAR_M)

    def test_in_a_lift_the_pose_may_come_before_the_map_or_after_it_or_never(self):
        for order in ("pose map", "map pose", "map"):
            with self.subTest(order):
                robot = self.tracking()
                for step in order.split():
                    if step == "map":
                        robot.give_map(UPSTAIRS)
                    else:
                        robot.give_pose(UPSTAIRS @ self.drive.truth_at(robot.time_s))
                    robot.play(robot.time_s + 0.3)
                robot.play(6.5 if "pose" in order else 30)
                self.assertEqual(robot.statuses[-1], "TRACKING")
                self.assertLess(robot.worst_error(5.3, UPSTAIRS), NEAR_M)
                robot.core.close()

    def test_first_map_only_keeps_the_first(self):
        robot = self.tracking(first_map_only=True)
        robot.give_map(UPSTAIRS)
        robot.play(7)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])

    def test_a_global_localization_stops_the_transform_until_the_robot_is_found(self):
        robot = self.tracking()
        robot.core.search_again()
        self.assertEqual(robot.statuses[-1], "SEARCHING")
        robot.play(25)
        self.assertEqual(robot.published(5, 5.2), [])
        self.assertEqual(robot.statuses[-1], "TRACKING")
        self.assertLess(robot.worst_error(), NEAR_M)

    def test_a_nomotion_update_publishes_the_pose_again(self):
        robot = self.tracking()
        count = len(robot.poses)
        robot.core.publish_pose_again()
        self.assertEqual(robot.poses[count:], [robot.poses[count - 1]])

    def test_an_inactive_node_localizes_but_publishes_nothing(self):
        robot = self.tracking()
        robot.core.set_active(False)
        counts = len(robot.transforms), len(robot.poses)
        robot.play(10)
        self.assertEqual((len(robot.transforms), len(robot.poses)), counts)
        robot.core.set_active(True)
        self.assertEqual(len(robot.transforms), counts[0] + 1)
        self.assertLess(robot.worst_error(), NEAR_M)

    def test_tf_broadcast_off_leaves_the_pose(self):
        robot = self.tracking(tf_broadcast=False)
        self.assertEqual(robot.transforms, [])
        self.assertLess(distance(Pose2.of(robot.poses[-1].pose), self.drive.truth_at(5)), 0.1)

    def test_after_a_cleanup_the_last_pose_outranks_the_parameters_unless_told_otherwise(self):
        first = self.tracking(15)
        first.core.close()
        x, y, yaw = self.drive.start
        start = {"set_initial_pose": True, "initial_pose.x": x, "initial_pose.y": y, "initial_pose.yaw": yaw}
        for resets, time_s in ((False, 15), (True, 1)):
            robot = self.robot(first.core.guess, always_reset_initial_pose=resets, **start)
            robot.give_map()
            robot.time_s = time_s
            robot.play(time_s + 0.6)
            self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
            robot.core.close()

    def test_a_clock_that_steps_back_is_followed(self):
        robot = self.tracking(12)
        robot.play(16, lambda kind, stamp_ns, data: robot.take(kind, stamp_ns - 10_000_000_000, data))
        self.assertEqual(robot.statuses[-1], "TRACKING")
        stamp_ns, map_from_odom = robot.transforms[-1]
        self.assertAlmostEqual(stamp_ns / 1e9, 6.9, delta=0.1)
        self.assertLess(distance(map_from_odom @ robot.odometry[1], self.drive.truth_at(16)), NEAR_M)

    def test_a_topic_that_stalls_and_then_comes_all_at_once_moves_no_pose(self):
        for stalled in ("odometry", "scan"):
            with self.subTest(stalled):
                robot, held = self.tracking(10, always_reset_initial_pose=True), []
                robot.play(15, lambda *event: held.append(event) if event[0] == stalled else robot.take(*event))
                for event in held:
                    robot.take(*event)
                robot.play(20)
                self.assertNotIn("LOST", robot.statuses)
                self.assertEqual(robot.logged("the clock stepped"), [])
                self.assertLess(robot.worst_error(15), 0.2)  # With no scans, the wheels drift by 0.1 m.
                self.assertLess(robot.worst_error(15.5), NEAR_M)
                robot.core.close()

    def test_a_robot_whose_odom_frame_is_fixed_to_it_goes_by_its_lidar(self):
        robot = self.robot()
        robot.frames["odom", "base_footprint"] = flat(Pose2(1, 0, 0))
        robot.give_map()
        robot.give_pose(self.drive.start)
        robot.play(10, lambda kind, *event: kind == "scan" and robot.take(kind, *event))
        self.assertLess(distance(robot.transforms[-1][1] @ Pose2(1, 0, 0), self.drive.truth_at(9.85)), 0.1)
        self.assertEqual(robot.lines, [])
