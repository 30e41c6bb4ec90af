"""The installed package against the real server, which $RUMBO_SERVER names."""
import os
import subprocess
import sys
import tempfile
import threading
import unittest

import robot as example
import rumbo

START = rumbo.PoseReset(pose=rumbo.Pose(x_m=1, y_m=2))
TOKEN = "0123456789abcdef"


class Served(unittest.TestCase):
    def setUp(self):
        self.folder = self.enterContext(tempfile.TemporaryDirectory())
        self.address = "127.0.0.1:0"
        self.start()
        self.endpoint = rumbo.Endpoint(self.address)
        self.fleet = self.enterContext(rumbo.FleetClient(self.endpoint))
        self.fleet.put_map("room", example.room())

    def start(self, *flags):
        self.server = self.enterContext(subprocess.Popen(
            [os.environ["RUMBO_SERVER"], "--listen", self.address, "--http", "127.0.0.1:0", "--record-mb", "1",
             "--store", f"sqlite:{self.folder}/rumbo.db", *flags], stderr=subprocess.PIPE, text=True))
        self.addCleanup(self.server.kill)
        self.address = next(line for line in self.server.stderr if "serving gRPC" in line).split()[-1]

    def kill(self):
        self.server.kill()
        self.server.wait()

    def robot(self, name="robot", **options):
        return self.enterContext(rumbo.RobotClient(self.endpoint, name, map_id="room", start=START, **options))

    def drive(self, robot, steps):
        for step in steps:
            for reading in example.readings(step):
                robot.send(reading)

    def test_the_example_runs(self):
        output = subprocess.check_output([sys.executable, example.__file__, self.address], text=True, timeout=60)
        self.assertEqual(output, "TRACKING_STATUS_TRACKING at 6.0, 2.0\n")

    def test_kills_change_no_estimate(self):
        calm, killed = [], []
        every = rumbo.SessionOptions(estimate_every_reading=True)
        robot = self.robot("calm", options=every, on_estimate=calm.append)
        self.drive(robot, range(90))
        robot.flush()
        robot = self.robot(options=every, on_estimate=killed.append)
        self.drive(robot, range(20))
        robot.await_durable()
        for first in (20, 55):
            self.drive(robot, range(first, first + 15))
            robot.flush()
            self.drive(robot, range(first + 15, first + 25))
            self.kill()
            self.drive(robot, range(first + 25, first + 35))
            self.start()
        robot.await_durable()
        self.assertEqual(len(killed), 180)
        self.assertEqual(killed, calm)
        with rumbo.FleetClient(self.endpoint) as fleet:
            self.assertEqual(fleet.get_session("robot").readings_applied, 180)

    def test_an_overflow_sheds_scans_first_and_says_so(self):
        self.kill()
        notices = []
        robot = self.robot(buffer_bytes=40_000, on_notice=notices.append)
        self.drive(robot, range(100))
        self.start()
        robot.flush()
        self.assertIn("buffer_bytes", notices[0].detail)
        self.assertLess(notices[0].count, 100)
        self.assertEqual(self.fleet.get_session("robot").readings_applied + notices[0].count, 200)

    def test_a_lone_reading_goes_out_by_itself_and_a_callback_may_fail(self):
        heard = threading.Event()
        robot = self.robot(on_estimate=lambda _: heard.set() or 1 / 0)
        with self.assertLogs("rumbo"):
            robot.send(example.readings(0)[0])
            self.assertTrue(heard.wait(20))
            robot.flush()

    def test_sessions_are_watched_moved_recorded_and_closed(self):
        robot = self.robot()
        self.drive(robot, range(10))
        robot.flush()
        watch = self.fleet.watch_poses(["robot"])
        self.assertEqual(next(watch).poses[0].estimate, robot.latest_estimate)
        self.fleet.set_pose("robot", rumbo.PoseReset(pose=rumbo.Pose(x_m=3)))
        self.assertEqual(next(watch).poses[0].estimate.pose.x_m, 3)
        self.assertEqual([session.robot_id for session in self.fleet.list_sessions()], ["robot"])
        self.assertTrue(self.fleet.get_recording("robot").startswith(b"RMB"))
        self.fleet.close_session("robot")
        self.assertEqual(next(watch).closed_robot_ids, ["robot"])
        with self.assertRaisesRegex(rumbo.RumboError, "ABORTED"):
            self.drive(robot, [10])
            robot.flush()

    def test_maps_come_back_whole(self):
        large = rumbo.Map(rumbo.GridGeometry(width=1500, height=1000, resolution_m=0.05, origin=rumbo.Pose()),
                          bytes([1, 1, 2]) * 500_000, [rumbo.Landmark(id=7, x_m=1)])
        self.assertEqual(self.fleet.put_map("room", large).version, 2)
        self.assertEqual(self.fleet.get_map("room"), large)
        self.assertEqual(self.fleet.get_map("room", 1), example.room())
        self.fleet.delete_map("room")
        self.assertEqual(self.fleet.list_maps(), [])
        with self.assertRaisesRegex(rumbo.RumboError, "NOT_FOUND.*room"):
            self.robot().await_open()

    def test_a_token_goes_over_tls(self):
        key, cert, tokens = (f"{self.folder}/{name}" for name in ("key", "cert", "tokens"))
        subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=rumbo", "-addext",
                        "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert], check=True, capture_output=True)
        with open(tokens, "w") as file:
            file.write(f"robot {TOKEN} robot")
        self.kill()
        self.start("--tokens", tokens, "--tls-cert", cert, "--tls-key", key)
        with open(cert, "rb") as file:
            self.endpoint = rumbo.Endpoint(self.address, TOKEN, rumbo.Tls(file.read()))
        self.robot().await_open()
        with self.assertRaisesRegex(rumbo.RumboError, "PERMISSION_DENIED"):
            self.robot("other").await_open()
        self.assertNotIn(TOKEN, repr(self.endpoint))
