"""The installed package against the real server."""
import math
import random
import shutil
import subprocess
import sys
import threading

import fleet_adapter
import robot as example
import rumbo
from rumbo import _packed_scan
from rumbo.geometry import Pose2
from served import Served

TOKEN = "0123456789abcdef"


class Client(Served):
    def test_the_example_runs(self):
        output = subprocess.check_output([sys.executable, example.__file__, self.address], text=True, timeout=60)
        self.assertEqual(output, "TRACKING_STATUS_TRACKING at 6.0, 2.0\n")

    def test_it_maps_through_a_kill_and_then_tracks_on_the_result(self):
        frames = []
        robot = self.enterContext(rumbo.RobotClient(self.endpoint, "a", build_map_id="new", on_frame=frames.append))
        self.drive(robot, range(30))
        robot.await_durable()
        self.kill()
        self.start()
        self.drive(robot, range(30, 60))
        robot.stop_mapping()
        robot.await_durable()
        self.assertEqual([(each.mapping.map_id, each.mapping.stopped) for each in frames],
                         [("new", False), ("new", True)])
        fleet = self.enterContext(rumbo.FleetClient(self.endpoint))
        view, picture = fleet.get_draft("new")
        self.assertEqual((view.frame, len(picture.cells)),
                         (frames[0].mapping.frame, picture.grid.width * picture.grid.height))
        self.assertEqual(fleet.finish_draft("new").map.version, 1)
        for step in range(60, 90):
            self.drive(robot, [step])
            threading.Event().wait(0.05)
        robot.flush()
        self.assertEqual(frames[-1], rumbo.PoseFrame("new", 1))
        self.assertEqual(robot.latest_estimate.status, rumbo.TrackingStatus.TRACKING_STATUS_TRACKING)
        self.assertEqual(fleet.start_draft("new", ["a"]).base_version, 1)
        robot.start_mapping("new")
        robot.flush()
        self.assertEqual(frames[-1].mapping.frame, "map")
        fleet.discard_draft("new")
        self.assertEqual(fleet.list_drafts(), [])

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

    def test_changes_are_made_once_through_kills(self):
        moved = example.room()
        moved.grid.origin.x_m += 10
        upper = self.fleet.put_map_by_content(moved)
        self.assertEqual(self.fleet.describe_map(upper.map_id).occupied_crc32, moved.occupied_crc32())

        def run(name, upset):
            heard = []
            robot = self.robot(name, options=rumbo.SessionOptions(estimate_every_reading=True),
                               on_estimate=heard.append, on_change=lambda change: heard.append(change))
            self.drive(robot, range(10))
            self.assertEqual(robot.add_lidar(rumbo.Lidar(mount=rumbo.Pose(x_m=0.5))), 1)
            upset()
            self.drive(robot, range(10, 20))
            robot.change_map(upper.map_id, rumbo.PoseReset(pose=rumbo.Pose(x_m=11.9, y_m=2)))
            self.assertEqual(robot.current_pose.pose.x_m, 11.9)
            robot.flush()
            upset()
            self.drive(robot, range(20, 30))
            robot.await_durable()
            self.assertAlmostEqual(robot.latest_estimate.pose.x_m, 12.45, delta=0.02)
            robot.search_again()
            self.assertEqual(robot.current_pose.status, rumbo.TrackingStatus.TRACKING_STATUS_SEARCHING)
            upset()
            robot.flush()
            return heard

        calm = run("calm", lambda: None)
        self.assertEqual(run("robot", lambda: self.kill() or self.start()), calm)
        self.assertEqual(len(calm), 60 + 2 * 3)
        with rumbo.FleetClient(self.endpoint) as fleet:
            self.assertEqual(len(fleet.get_session("robot").robot.lidars), 2)

    def test_the_current_pose_goes_on_through_an_outage_and_says_so(self):
        troubles = []
        robot = self.robot(on_connection=troubles.append)
        self.drive(robot, range(30))
        robot.flush()
        self.assertEqual(robot.current_pose.status, rumbo.TrackingStatus.TRACKING_STATUS_TRACKING)
        self.kill()
        self.drive(robot, range(30, 60))
        carried = robot.current_pose
        self.assertEqual(carried.status, rumbo.TrackingStatus.TRACKING_STATUS_DEAD_RECKONING)
        self.assertAlmostEqual(carried.pose.x_m, 2.45 + 30 * 0.052, delta=0.01)
        self.assertGreater(3 * carried.covariance.xx ** 0.5, carried.pose.x_m - 3.95)
        self.assertTrue(0 < robot.latest_estimate.bound_m < carried.bound_m < 1, carried.bound_m)
        self.start()
        robot.flush()
        self.assertAlmostEqual(robot.current_pose.pose.x_m, 3.95, delta=0.01)
        self.assertEqual([trouble and trouble.code for trouble in troubles], [None, "UNAVAILABLE", None])

    def test_the_current_pose_is_what_the_server_makes_of_wheels_and_gyro(self):
        wheels = dict(wheel_radius_m=[0.1], ticks_per_revolution=4000, track_m=0.4)
        mecanum = rumbo.Drive(type=rumbo.DriveType.DRIVE_TYPE_MECANUM, wheelbase_m=0.3, **wheels)

        def steered(kind):
            return rumbo.Drive(type=kind, wheelbase_m=0.5, steering_offset_rad=0.05, **wheels)

        cases = {
            "differential": (rumbo.Drive(type=rumbo.DriveType.DRIVE_TYPE_DIFFERENTIAL, **wheels), lambda t: {
                "encoders": rumbo.Encoders(ticks=[round(65000 + rate * t) % 65536 for rate in (2560, 3833)])}),
            "mecanum": (mecanum, lambda t: {
                "encoders": rumbo.Encoders(ticks=[round(rate * t) for rate in (1000, 5228, 3000, 3228)])}),
            "tricycle": (steered(rumbo.DriveType.DRIVE_TYPE_TRICYCLE), lambda t: {
                "encoders": rumbo.Encoders(ticks=[round(3559 * t)], steering_rad=0.4136)}),
            "ackermann": (steered(rumbo.DriveType.DRIVE_TYPE_ACKERMANN), lambda t: {
                "encoders": rumbo.Encoders(ticks=[round(3183 * t)], steering_rad=0.4136)}),
            "skid": (rumbo.Drive(type=rumbo.DriveType.DRIVE_TYPE_SKID_STEER, **wheels), lambda t: {
                "encoders": rumbo.Encoders(ticks=[round(rate * t) for rate in (2200, 4138, 2256, 4138)])}),
            "pose": (None, lambda t: {"odometry_pose": Pose2.exp(0.5 * t + 9 * (t > 2), 0, 0.5 * t).message()}),
            "velocity": (None, lambda t: {"odometry_velocity": rumbo.OdometryVelocity(
                velocity=rumbo.Velocity(x_m_per_s=0.5, y_m_per_s=0.1, yaw_rad_per_s=0.5))})}
        for name, (drive, wheels_at) in cases.items():
            with self.subTest(name):
                # One client reaches no server, and so must do it all.
                self.kill()
                robot = self.enterContext(rumbo.RobotClient(self.endpoint, name, robot=rumbo.Robot(drive=drive)))
                for step in range(200):
                    stamp_ns = (step + 1) * 20_000_000
                    robot.send(rumbo.Reading(stamp_ns=stamp_ns, imu=rumbo.ImuSample(gyro_z_rad_per_s=0.51)))
                    robot.send(rumbo.Reading(stamp_ns=stamp_ns, **wheels_at(step * 0.02)))
                    robot.send(rumbo.Reading(stamp_ns=stamp_ns + 1, imu=rumbo.ImuSample(gyro_z_rad_per_s=math.nan)))
                ours = robot.current_pose
                self.start()
                robot.flush()
                theirs = robot.latest_estimate
                self.assertEqual(ours.stamp_ns, theirs.stamp_ns)
                for part in Pose2.of(ours.pose).inverse() @ Pose2.of(theirs.pose):
                    self.assertAlmostEqual(part, 0, delta=0.03)
                self.assertTrue(0.1 < ours.covariance.yawyaw / theirs.covariance.yawyaw < 10, (ours, theirs))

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

    def test_the_odom_pose_outlasts_a_server_that_forgets_all(self):
        robot = self.enterContext(rumbo.RobotClient(self.endpoint, "robot"))
        self.drive(robot, range(40))
        robot.await_durable()
        before = robot.latest_estimate
        self.kill()
        shutil.rmtree(self.folder)
        self.start()
        self.drive(robot, [40])
        robot.flush()
        self.assertGreater(before.odom_pose.x_m, 1)
        self.assertAlmostEqual(robot.latest_estimate.odom_pose.x_m, before.odom_pose.x_m, delta=0.1)
        with rumbo.FleetClient(self.endpoint) as fleet:
            self.assertEqual(fleet.get_session("robot").estimate.epoch, before.epoch + 1)
        self.assertEqual(robot.latest_estimate.epoch, before.epoch + 1)

    def test_a_drained_server_takes_its_robot_back_over_a_new_connection(self):
        robot = self.robot()
        robot.await_open()
        self.assertEqual(self.fleet.drain(), 1)
        self.drive(robot, range(5))
        self.fleet.undrain()
        robot.flush()
        self.assertEqual([event.kind for event in self.fleet.list_events("robot")],
                         [rumbo.EventKind.EVENT_KIND_GONE, rumbo.EventKind.EVENT_KIND_BACK])

    def test_maps_come_back_whole(self):
        large = rumbo.Map(rumbo.GridGeometry(width=1500, height=1000, resolution_m=0.05, origin=rumbo.Pose()),
                          bytes([1, 1, 2]) * 500_000, [rumbo.Landmark(id=7, x_m=1)])
        self.assertEqual(self.fleet.put_map("room", large).version, 2)
        self.assertEqual(self.fleet.get_map("room"), large)
        self.assertEqual(self.fleet.get_map("room", 1), example.room())
        self.assertEqual(self.fleet.revert_map("room", 1).version, 3)
        self.fleet.delete_map_version("room", 2)
        self.assertEqual(self.fleet.list_map_versions("room"), [1, 3])
        self.assertFalse(self.fleet.get_map_changes("room").places)
        with self.assertRaisesRegex(rumbo.RumboError, "has no changes"):
            self.fleet.accept_map_changes("room")
        self.fleet.delete_map("room")
        self.assertEqual(self.fleet.list_maps(), [])
        with self.assertRaisesRegex(rumbo.RumboError, "NOT_FOUND.*room"):
            self.robot().await_open()

    def test_a_site_is_edited_rehearsed_and_published(self):
        corners = [rumbo.Position(x_m=x, y_m=y) for x, y in [(1, 1), (2, 1), (2, 2)]]
        zone = rumbo.Zone(name="staging", kind=rumbo.ZoneKind.ZONE_KIND_CHANGING, polygon=corners)
        dock = rumbo.Station(name="dock", pose=rumbo.Pose(x_m=6, y_m=2))
        edits = [rumbo.MapEdit(zone=zone), rumbo.MapEdit(station=dock)]
        self.assertTrue(self.fleet.edit_map("room", edits, note="a dock", hold_back=True).held_back)
        self.assertEqual(self.fleet.get_map("room").zones, [])
        self.assertEqual(len(self.fleet.compare_maps("room", 2).difference.notes), 2)
        self.assertEqual([each.name for each in self.fleet.rehearse_map("room", 2).stations], ["dock"])
        self.assertEqual(self.fleet.revert_map("room", 2).version, 3)
        self.assertEqual(self.fleet.get_map_history("room")[1].note, "a dock")
        content = self.fleet.get_map("room")
        self.assertEqual((content.zones, content.stations), ([zone], [dock]))
        content.weights = {3: 20, 150: 70}
        with self.assertRaisesRegex(rumbo.RumboError, "ABORTED"):
            self.fleet.put_map("room", content, if_version=1)
        self.fleet.put_map("room", content, if_version=3)
        self.assertEqual(self.fleet.get_map("room"), content)
        self.assertGreater(len(self.fleet.get_map_quality("room").predicted.places), 100)
        self.assertIn("dock", self.fleet.get_acceptance_report("room"))

    def test_a_bad_change_is_refused_and_the_stream_goes_on(self):
        refusals = []
        robot = self.robot(on_change_refused=lambda change, error: refusals.append((change.map.map_id, error.code)))
        self.drive(robot, range(20))
        robot.change_map("rooom")
        self.drive(robot, range(20, 40))
        robot.flush()
        self.assertEqual(refusals, [("rooom", "NOT_FOUND")])
        estimate, frame = robot.current_framed_pose
        self.assertEqual(frame, rumbo.PoseFrame("room", 1))
        for version, key in [(2, "positionInitialized"), (3, "localized")]:
            position = rumbo.vda5050.position(estimate, frame.map_id, version)
            self.assertEqual((position[key], position["mapId"], position["deviationRange"]),
                             (True, "room", estimate.bound_m))
            self.assertAlmostEqual(position["x"], 2.95, delta=0.05)

    def test_a_fleet_adapter_reads_a_pose_and_takes_a_robot_to_another_floor(self):
        self.fleet.put_map("upstairs", example.room())
        robot = self.robot()
        self.drive(robot, range(20))
        robot.flush()
        localization = fleet_adapter.Localization(self.fleet)
        self.assertAlmostEqual(localization.position("robot")[0], 1.95, delta=0.05)
        self.assertTrue(localization.localize("robot", [1.95, 2, 0], "upstairs"))
        self.drive(robot, range(20, 40))
        robot.flush()
        self.assertEqual((localization.map("robot"), robot.current_framed_pose[1].map_id), ("upstairs", "upstairs"))
        self.assertAlmostEqual(localization.position("robot")[0], 2.95, delta=0.05)

    def test_the_server_reads_a_compact_scan_as_its_plain_form(self):
        draw, heard = random.Random(1), {True: [], False: []}
        robots = {each: self.robot(str(each), compact_scans=each, on_estimate=heard[each].append) for each in heard}
        for step in range(30):
            odometry, reading = example.readings(step)
            for odd in (math.inf, math.inf, 0, 12, -1):
                reading.scan.ranges_m[draw.randrange(180)] = odd
            reading.scan.intensities.extend(draw.choice([0, 7, 2000, 2001, 0.5]) for _ in range(180))
            packed = rumbo.Reading.FromString(reading.SerializeToString())
            _packed_scan.pack(packed.scan)
            self.assertLess(len(packed.scan.packed_ranges), 0.45 * 4 * 180)
            plain = _packed_scan.plain(packed)
            self.assertEqual(plain.scan.intensities, reading.scan.intensities)
            for sent, given in zip(plain.scan.ranges_m, reading.scan.ranges_m, strict=True):
                self.assertTrue(sent == given or abs(sent - given) < 0.0005)
            for is_compact, robot in robots.items():
                robot.send(odometry)
                robot.send(reading if is_compact else plain)
        for robot in robots.values():
            robot.flush()
        self.assertEqual(heard[True], heard[False])
        self.assertEqual(heard[True][-1].status, rumbo.TrackingStatus.TRACKING_STATUS_TRACKING)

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
