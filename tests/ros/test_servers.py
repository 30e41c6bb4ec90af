"""The robot's server and its maps: a fleet's, and its own."""
import array
import os
import sqlite3
import time
from pathlib import Path

from drive import Pose2, eventually
from messages import grid
from robot import OnServer

import rumbo

NEAR_M = 0.05
ALIGNED = Pose2(100, -20, 0.8)


class Fleet(OnServer):
    def with_tokens(self):
        Path(self.folder, "tokens").write_text(f"admin {'a' * 16}\nrobot {'r' * 16} robot\n")
        Path(self.folder, "token").write_text("r" * 16 + "\r\n", "utf-8-sig")
        self.kill()
        self.start("--tokens", f"{self.folder}/tokens")
        return {"token_file": f"{self.folder}/token"}

    def put(self, frame=Pose2(), pallets=0):
        """Adds a version of the map. The pallets stand where the robot never looks."""
        drive = self.drive
        cells = b"\2" * pallets + drive.occupancy.translate(bytes([1] + [2] * 100 + [0] * 155))[pallets:]
        x, y, yaw = frame @ drive.origin
        geometry = rumbo.GridGeometry(width=drive.width, height=drive.height, resolution_m=drive.resolution_m,
                                      origin=rumbo.Pose(x_m=x, y_m=y, yaw_rad=yaw))
        return self.fleet("a" * 16).put_map("hall", rumbo.Map(geometry, cells)).version

    def drive_onto(self, robot, version):
        def has_moved():
            robot.play(robot.time_s + 0.1)
            self.assertLess(robot.time_s, 35)
            return self.fleet("a" * 16).get_session("robot").map_version == version

        while not has_moved():
            time.sleep(0.05)
        eventually(lambda: robot.fact("map_version") == str(version))
        robot.play(robot.time_s + 1)

    def test_a_robots_token_is_enough_to_upload_its_map(self):
        self.tracking(**self.with_tokens())
        self.assertEqual([info.uploaded_by for info in self.fleet("a" * 16).list_maps()], ["robot"])

    def test_a_named_map_is_followed_through_its_versions_in_the_frame_of_ross_file(self):
        robot = self.robot(map_id="hall", **self.with_tokens())
        eventually(lambda: robot.logged("NOT_FOUND"))
        self.put(pallets=3)
        robot.give_map()
        robot.give_pose(self.drive.start)
        robot.play(4)
        self.drive_onto(robot, self.put(pallets=6))
        self.drive_onto(robot, self.put(ALIGNED, pallets=6))
        self.assertEqual(robot.statuses[-1], "TRACKING")
        self.assertNotIn("SEARCHING", robot.statuses[1:])
        self.assertEqual(len(robot.published(2, robot.time_s - 0.15)), round(10 * (robot.time_s - 2)) - 1)
        self.assertLess(robot.worst_error(), NEAR_M)
        robot.close()

        # At its next start, the file is two versions old.
        robot = self.tracking(map_id="hall", token_file=f"{self.folder}/token")
        self.assertLess(robot.worst_error(), NEAR_M)
        self.assertEqual(len(self.fleet("a" * 16).list_maps()), 1)

    def test_a_named_map_of_another_place_than_ross_gives_no_pose(self):
        self.put()
        robot = self.tracking(map_id="hall")
        elsewhere = grid(self.drive)
        elsewhere.data = array.array("b", (100 if i % 37 == 0 else 0 for i in range(len(elsewhere.data))))
        robot.publish("map", elsewhere)
        eventually(lambda: robot.logged('ROS\'s map is not the server\'s map "hall"'))
        robot.play(6)
        self.assertEqual(robot.published(5, 6), [])
        robot.give_map()
        robot.play(7)
        self.assertEqual(robot.statuses[-1], "TRACKING")

    def test_the_node_publishes_each_version_and_its_poses_are_on_that(self):
        tokens = self.with_tokens()
        self.put()
        robot = self.robot(map_id="hall", publish_map=True, **tokens)
        robot.await_map()
        self.assertNotIn("map", robot.subscribed)
        self.assertEqual(array.array("b", robot.sent["map"][0].data).tobytes(), self.drive.occupancy)
        robot.give_pose(self.drive.start)
        robot.play(4)
        self.drive_onto(robot, self.put(ALIGNED))
        self.assertEqual(len(robot.sent["map"]), 2)
        self.assertAlmostEqual(robot.sent["map"][1].info.origin.position.x, (ALIGNED @ self.drive.origin).x)
        self.assertLess(robot.worst_error(robot.time_s - 0.95, ALIGNED), NEAR_M)

    def test_a_server_that_comes_late_or_lost_its_store_gets_the_map(self):
        self.kill()
        robot = self.robot()
        robot.publish("map", grid(self.drive))
        robot.give_pose(self.drive.start)
        robot.play(5)
        eventually(lambda: robot.logged("cannot be reached"))
        self.start()
        robot.await_map()
        robot.play(7)
        self.assertEqual(robot.statuses, ["SEARCHING", "DEAD_RECKONING", "TRACKING"])
        self.kill()
        self.start(store="empty")
        eventually(lambda: robot.entry("setup") and robot.logged("NOT_FOUND"))
        fleet = self.fleet()
        eventually(lambda: robot.entry("setup") and fleet.list_maps())
        while not fleet.list_sessions() and robot.time_s < 9:  # In real time, as it reckons until then.
            time.sleep(0.1)
            robot.play(robot.time_s + 0.1)
        robot.play(10)
        self.assertGreaterEqual(len(robot.published(7, 9.9)), 28)
        self.assertLess(robot.worst_error(5.3), NEAR_M)


class Own(OnServer):
    def store(self):
        return Path(self.folder, "rumbo", "robot.db")

    def test_its_store_is_named_after_the_robot_and_keeps_its_place(self):
        self.tracking(10, server="", robot_id="../a b").close()
        self.assertTrue(Path(self.folder, "rumbo", "..%2Fa%20b.db").exists())
        robot = self.robot(server="", robot_id="../a b")
        robot.give_map()
        robot.time_s = 10
        robot.play(12)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])

    def test_after_a_kill_the_next_bridge_goes_on_from_what_the_node_has_kept(self):
        robot = self.tracking(server="")
        robot.node.process.kill()
        robot.close()
        robot.start(kept=[frame for _, frame in sorted(robot.kept.items()) if frame], is_restart=True)
        robot.play(5.5, waits=False)
        robot.await_map()
        robot.play(10)
        self.assertEqual(len(robot.published(5, 9.9)), 49)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        self.assertLess(robot.worst_error(), NEAR_M)

    def test_a_diagnosis_is_logged_once(self):
        robot = self.tracking(server="")
        robot.play(40, lambda kind, at_ns, data: robot.take(kind, at_ns + 150_000_000 * (kind == "scan"), data))
        self.assertEqual(len(robot.logged("its stamps are late")), 1, robot.lines)

    def test_a_damaged_store_is_set_aside(self):
        self.tracking(server="").close()
        sound = self.store().read_bytes()
        for page in range(0, len(sound), 16384):
            with self.subTest(page):
                self.store().write_bytes(sound[:page] + b"\xff" * 16384 + sound[page + 16384:])
                robot = self.robot(server="")
                robot.give_map()
                robot.give_pose(self.drive.start)
                for until_s in (1.5, 2, 2.5):
                    robot.play(until_s)
                    robot.await_map()
                self.assertEqual(robot.statuses[-1], "TRACKING")
                robot.close()
        self.assertTrue(Path(f"{self.store()}.damaged").exists())

    def test_a_damaged_checkpoint_costs_no_pose(self):
        self.tracking(server="").close()
        database = sqlite3.connect(self.store(), isolation_level=None)
        database.execute("UPDATE sessions SET checkpoint = x'0102030405'")
        database.close()
        robot = self.robot(server="")
        robot.give_map()
        robot.give_pose(self.drive.start)
        robot.play(1.5)
        robot.await_map()
        robot.play(3)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        address = robot.logged("own server is at")[0].split()[6].rstrip(",")
        with rumbo.FleetClient(rumbo.Endpoint(address)) as own:
            eventually(lambda: any("checkpoint was corrupt" in event.detail for event in own.list_events()))

    def test_a_disk_that_is_full_or_fills_costs_no_pose(self):
        # The thread sanitizer's runtime needs room for a file.
        for most_bytes in (0, 150_000, 400_000)["TSAN_OPTIONS" in os.environ:]:
            with self.subTest(most_bytes):
                options = {"wrapper": ["prlimit", f"--fsize={most_bytes}"], "RUMBO_CHECKPOINT_PERIOD": "0.01"}
                robot = self.tracking(30, options=options, server="", robot_id=f"robot{most_bytes}")
                self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
                self.assertTrue(robot.logged("store"), robot.lines)
                robot.close()
