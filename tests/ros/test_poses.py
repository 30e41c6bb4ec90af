"""When map to odom is published, and what it says."""
import cmath
import math
import types

from drive import Pose2, distance, eventually
from messages import grid, tf
from robot import OnServer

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
                robot.close()

    def test_a_rough_start_is_enough_for_a_robot_that_stands(self):
        robot = self.robot()
        robot.give_map()
        robot.give_pose(self.drive.start @ Pose2(0.3, -0.3, 0.3), variances=(0.25, 0.0685))  # As RViz sends it.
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

    def test_an_initial_pose_with_no_frame_is_on_the_map(self):
        robot = self.robot()
        robot.give_map()
        self.assertTrue(robot.give_pose(self.drive.start, frame=""))
        robot.play(1.4)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])

    def test_a_given_pose_is_published_though_most_of_the_view_is_blocked(self):
        for seen in (0, 30, 90):
            with self.subTest(seen):
                robot = self.robot(always_reset_initial_pose=True)
                robot.give_map()
                robot.give_pose(self.drive.start)

                def boxed_in(kind, stamp_ns, data):
                    if kind == "scan":
                        near = [0.4 + (stamp_ns + i) % 97 / 1e4 for i in range(360 - seen)]
                        data = {**data, "ranges": data["ranges"][:seen] + near}
                    robot.take(kind, stamp_ns, data)

                robot.play(3, boxed_in)
                self.assertGreaterEqual(len(robot.published(2.4, 2.9)), 5)
                self.assertLess(robot.worst_error(), 2 * NEAR_M)
                robot.close()

    def test_a_given_pose_is_published_while_the_server_is_away(self):
        self.kill()
        robot = self.robot(map_id="hall", server_timeout=3)
        robot.give_pose(self.drive.start)
        robot.play(6, waits=False)
        self.assertEqual(robot.statuses, ["SEARCHING", "DEAD_RECKONING", "LOST"])
        self.assertEqual(len(robot.published(2, 4)), 20)
        self.assertLess(robot.pose_errors()[0], NEAR_M)
        self.assertEqual(robot.sent["localization_bound"][-1].vector.x, 1e4)

    def test_a_lost_robot_takes_the_pose_that_it_was_given_before(self):
        robot = self.tracking(2.5)
        standing = [event for event in self.drive.between(1.5, 2.5) if event[0] != "gyro"]

        def stand(seconds, ranges=None):
            for second in seconds:
                for kind, stamp_ns, data in standing:
                    if kind == "scan" and ranges:
                        data = {**data, "ranges": [ranges + stamp_ns % 997 / 1e5] * 360}
                    robot.take(kind, stamp_ns + second * 10 ** 9, data)
                    robot.node.ask("flush")

        stand(range(1, 4), ranges=30)
        robot.give_pose(self.drive.start)
        stand(range(4, 7), ranges=4)
        self.assertEqual(robot.statuses[-1], "LOST")
        epoch = self.fleet().get_session("robot").estimate.epoch
        self.assertTrue(robot.give_pose(self.drive.start))
        stand([7], ranges=4)
        self.assertGreater(self.fleet().get_session("robot").estimate.epoch, epoch)
        robot.give_pose(self.drive.start)  # Too soon, so it waits.
        stand(range(8, 13))
        self.assertEqual(robot.statuses[-1], "TRACKING")

    def test_a_robot_that_stands_where_several_places_fit_shows_them_and_says_what_to_do(self):
        # Two rooms that are alike, and each the same from both ends.
        room = [b"\x64" * 122] + [b"\x64" + bytes(120) + b"\x64"] * 80 + [b"\x64" * 122]
        twins = types.SimpleNamespace(resolution_m=0.05, width=122, height=164, origin=Pose2(),
                                      occupancy=b"".join(room * 2))
        robot = self.robot()
        robot.publish("map", grid(twins))
        robot.await_map()
        x, y = 2, 1.5

        def in_a_room(kind, stamp_ns, data):
            if kind != "scan":
                return robot.take(kind, stamp_ns, Pose2())
            rays = (cmath.rect(1, data["angle_min"] + i * data["angle_increment"] + 1e-6) for i in range(360))
            ranges = [min(((6.05 if ray.real > 0 else 0.05) - x) / ray.real,
                          ((4.05 if ray.imag > 0 else 0.05) - y) / ray.imag) + stamp_ns % 97 / 1e4 for ray in rays]
            robot.scan(stamp_ns, "base_link", {**data, "ranges": ranges})

        robot.play(5, in_a_room)
        eventually(lambda: robot.entry("pose") and any("4 places fit" in line for line in robot.advice))
        self.assertIn("initialpose", robot.advice[-1])
        self.assertEqual((robot.statuses, robot.transforms), (["SEARCHING"], []))
        places = robot.sent["particlecloud"][-1].poses
        self.assertEqual(len(places), 4)
        self.assertLess(min(distance(each.position, Pose2(x, y)) for each in places), 0.1)
        robot.give_pose(Pose2(x, y))
        robot.play(6, in_a_room)
        self.assertEqual(robot.entry("pose").message, "TRACKING")
        self.assertEqual(robot.sent["particlecloud"][-1].poses, [])

    def test_the_bound_comes_with_each_pose_and_a_tighter_limit_ends_tracking(self):
        robot = self.tracking()
        bounds = robot.sent["localization_bound"][-len(robot.poses):]
        self.assertEqual([each.header.stamp for each in bounds], [each.header.stamp for each in robot.poses])
        for bound, error_m in zip(bounds, robot.pose_errors()):
            self.assertTrue(error_m < bound.vector.x < 0.75 and 0 < bound.vector.z < 0.35)
        self.assertAlmostEqual(float(robot.fact("bound_m")), bounds[-1].vector.x, 3)
        robot.close()
        strict = self.robot(tracking_bound_m=0.02)
        strict.give_map()
        strict.give_pose(self.drive.start)
        strict.play(3)
        self.assertEqual(strict.statuses, ["SEARCHING", "DEAD_RECKONING"])

    def test_a_lost_robot_gets_no_transform(self):
        robot = self.tracking()

        def in_a_round_room(kind, stamp_ns, data):
            robot.take(kind, stamp_ns, {**data, "ranges": [4 + stamp_ns % 997 / 1e5] * 360} if kind == "scan" else data)

        robot.play(9, in_a_round_room)
        self.assertEqual(robot.statuses[-1], "LOST")
        self.assertEqual(robot.entry("pose").level, 2)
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
        eventually(lambda: robot.entry("setup") and robot.logged("cannot be reached"))
        self.start()
        eventually(lambda: robot.node.ask("flush") and robot.statuses[-1] != "LOST")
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
                robot.close()

    def test_first_map_only_keeps_the_first(self):
        robot = self.tracking(first_map_only=True)
        robot.give_map(UPSTAIRS)
        robot.play(7)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])

    def test_a_global_localization_stops_the_transform_until_the_robot_is_found(self):
        robot = self.tracking()
        robot.node.send("search")
        robot.node.change()
        self.assertEqual(robot.statuses[-1], "SEARCHING")
        robot.play(25)
        self.assertEqual(robot.published(5, 5.2), [])
        self.assertEqual(robot.statuses[-1], "TRACKING")
        self.assertLess(robot.worst_error(), NEAR_M)

    def test_a_nomotion_update_publishes_the_pose_again(self):
        robot = self.tracking()
        count = len(robot.poses)
        robot.node.send("repeat")
        robot.node.change()
        self.assertEqual(robot.poses[count:], [robot.poses[count - 1]])

    def test_an_inactive_node_localizes_but_publishes_nothing(self):
        robot = self.tracking()
        robot.node.send("active", "0")
        counts = len(robot.transforms), len(robot.poses)
        robot.play(10)
        self.assertEqual((len(robot.transforms), len(robot.poses)), counts)
        robot.node.send("active", "1")
        robot.node.change()
        self.assertEqual(len(robot.transforms), counts[0] + 1)
        self.assertLess(robot.worst_error(), NEAR_M)

    def test_tf_broadcast_off_leaves_the_pose(self):
        robot = self.tracking(tf_broadcast=False)
        self.assertEqual(robot.transforms, [])
        self.assertLess(robot.pose_errors()[-1], NEAR_M)

    def test_after_a_cleanup_the_last_pose_outranks_the_parameters_unless_told_otherwise(self):
        first = self.tracking(15)
        first.close()
        start = dict(zip(("initial_pose_x", "initial_pose_y", "initial_pose_a"), self.drive.start))
        for resets, time_s in ((False, 15), (True, 1)):
            robot = self.robot({"kept": [first.kept["pose"]]}, always_reset_initial_pose=resets, **start)
            robot.give_map()
            robot.time_s = time_s
            robot.play(time_s + 0.6)
            self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
            robot.close()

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
                robot.close()

    def test_a_robot_whose_odom_frame_is_fixed_to_it_goes_by_its_lidar(self):
        robot = self.robot()
        robot.publish("/tf_static", tf(0, "odom", "base_link", Pose2(1, 0, 0)))
        robot.give_map()
        robot.give_pose(self.drive.start)
        robot.play(10, lambda kind, *event: kind == "scan" and robot.take(kind, *event))
        self.assertLess(distance(robot.transforms[-1][1] @ Pose2(1, 0, 0), self.drive.truth_at(9.85)), 0.1)
        self.assertEqual(robot.lines, [])
