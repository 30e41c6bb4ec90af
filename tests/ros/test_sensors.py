"""3D lidars, echoes, fixes, reflectors and moving mounts."""
import math
import random
import struct
from pathlib import Path

from drive import MOUNT, Drive, Pose2
from messages import header, initial_pose, tf
from node import Node
from robot import OnServer, serialized
from sensor_msgs.msg import LaserEcho, LaserScan, MultiEchoLaserScan, NavSatFix, NavSatStatus, PointCloud2, PointField

TILT_RAD, HEIGHT_M = math.radians(5), 0.9
TILTED = (MOUNT, (0, math.sin(TILT_RAD / 2), 0, math.cos(TILT_RAD / 2)), HEIGHT_M)


def points_of(scan):
    """What a tilted sensor would report of a scan's walls, and of the floor and a beam overhead before them."""
    for beam, range_m in enumerate(scan["ranges"]):
        angle = scan["angle_min"] + scan["angle_increment"] * beam
        for share, height_m in ((1, 0.5), (1, 1.2), (0.4, 0), (0.6, 2.2)) if range_m else ():
            x, y, z = share * range_m * math.cos(angle), share * range_m * math.sin(angle), height_m - HEIGHT_M
            yield (x * math.cos(TILT_RAD) - z * math.sin(TILT_RAD), y, x * math.sin(TILT_RAD) + z * math.cos(TILT_RAD),
                   round(beam * scan["time_increment"] * 1e9))


def as_cloud(stamp_ns, scan):
    fields = [PointField(name, offset, kind, 1) for name, offset, kind in (
        ("x", 0, 7), ("y", 4, 7), ("z", 8, 7), ("time_stamp", 14, 10))]
    data = b"".join(struct.pack(">3f2xQ", x, y, z, stamp_ns + after_ns) for x, y, z, after_ns in points_of(scan))
    return PointCloud2(header(stamp_ns, "rings"), 1, len(data) // 22, fields, True, 22, len(data), data, False)


class Lidars(OnServer):
    def drive_on(self, send, until_s=30):
        robot = self.robot(cloud_topics=["points"])
        robot.mount("rings", *TILTED)
        robot.give_map()
        robot.give_pose(self.drive.start)
        robot.play(until_s, lambda kind, *event: send(robot, *event) if kind == "scan" else robot.take(kind, *event))
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertLess(max(robot.pose_errors()), 0.03)
        return robot

    def test_a_tilted_cloud_is_cut_to_its_band_and_a_broken_one_is_logged_once(self):
        def send(robot, stamp_ns, scan):
            cloud = as_cloud(stamp_ns, scan)
            robot.publish("points", cloud)
            cloud.data = cloud.data[:-1]
            robot.publish("points", cloud)

        self.assertEqual(len(self.drive_on(send).logged("its data is shorter")), 1)

    def test_a_livox_drivers_own_message_is_a_cloud(self):
        def send(robot, stamp_ns, scan):
            points = [struct.pack("<I3f3x", after_ns, x, y, z) for x, y, z, after_ns in points_of(scan)]
            robot.node.send("message", "points", "livox_ros_driver2/CustomMsg", serialized(header(stamp_ns, "rings"))
                            + struct.pack("<QI4xI", stamp_ns, len(points), len(points)) + b"".join(points))

        self.drive_on(send, 15)

    def test_of_several_echoes_the_first_counts(self):
        def send(robot, stamp_ns, scan):
            echoes = [LaserEcho([range_m, range_m + 1] if range_m else []) for range_m in scan["ranges"]]
            robot.publish("scan", MultiEchoLaserScan(header=header(stamp_ns, "laser"), **{**scan, "ranges": echoes}))

        self.drive_on(send, 15)

    def test_a_scan_that_arrives_at_its_stamp_is_stamped_at_its_end(self):
        def send(robot, stamp_ns, scan):
            end_ns = stamp_ns + round(1e9 * scan["time_increment"] * len(scan["ranges"]))
            message = LaserScan(header=header(end_ns, "laser"), **scan)
            robot.node.send("message", "scan", message._type, serialized(message), str(end_ns + 10 ** 6))

        self.drive_on(send, 15)
        self.assertAlmostEqual(self.fleet().get_session("robot").robot.lidars[0].time_offset_s, 0.1, delta=0.01)

    def test_a_mangled_cloud_stops_nothing(self):
        robot, draw = self.tracking(cloud_topics=["points"]), random.Random(1)
        robot.mount("rings", *TILTED)
        for _ in range(500):
            cloud = as_cloud(10 ** 9, dict(ranges=[2.0] * 9, angle_min=0, angle_increment=0.7, time_increment=0.01))
            data = bytearray(serialized(cloud))
            data[draw.randrange(24, 200)] = draw.choice([0x7F, 0xFF, 0, 9])
            robot.node.send("message", "points", cloud._type, bytes(data))
        robot.play(8)
        self.assertEqual(robot.statuses[-1], "TRACKING")
        self.assertEqual(len(self.fleet().get_session("robot").robot.lidars), 2)

    def test_a_lidar_on_a_turret_is_followed_and_a_vertical_one_is_left_out(self):
        robot = self.robot({"has_mount": False})
        robot.mount("up", rotation=(1, 0, 0, 1))
        robot.give_map()
        robot.give_pose(self.drive.start)

        def panning(kind, stamp_ns, data):
            if kind != "scan":
                return robot.take(kind, stamp_ns, data)
            pan_rad = math.sin(stamp_ns / 2e9)
            robot.publish("/tf", tf(stamp_ns, "base_link", "laser", MOUNT @ Pose2(0, 0, pan_rad)))
            robot.scan(stamp_ns, "laser", {**data, "angle_min": data["angle_min"] - pan_rad})
            robot.scan(stamp_ns, "up", data)

        robot.play(15, panning)
        self.assertEqual(robot.statuses, ["SEARCHING", "TRACKING"])
        self.assertLess(robot.worst_error(), 0.05)
        self.assertEqual(len(robot.logged("their plane is tilted")), 1)

    def test_intensities_find_the_reflectors_of_a_landmarks_file(self):
        drive = Drive(self.folder, 6, options=["--reflectors"])
        robot = self.robot(drive=drive, landmarks_file=f"{self.folder}/landmarks.csv")
        robot.give_map()
        robot.give_pose(drive.start)
        robot.play(6)
        self.assertGreater(self.fleet().get_session("robot").sightings_matched, 100)
        Path(self.folder, "landmarks.csv").write_text("id,x,y\n1,2,3\n2,two,3\n")
        node = Node(robot.parameters)
        node.close()
        self.assertIn("landmarks.csv:3", node.refusal)


class Fixes(OnServer):
    def drive_blind(self, robot, send_fix):
        def take(kind, stamp_ns, data):
            if kind != "scan":
                return robot.take(kind, stamp_ns, data)
            robot.scan(stamp_ns, "base_link", dict(range_max=9))
            send_fix(stamp_ns, self.drive.truth_at(stamp_ns / 1e9))

        robot.give_map()
        robot.play(20, take)
        return robot.pose_errors()[-1]

    def test_a_navsatfix_finds_and_holds_a_robot_that_sees_nothing_though_its_status_is_not_set(self):
        # On the equator, with the map's x axis to the north.
        robot = self.robot(navsat_topics=["fix"], map_latitude=0.0, map_longitude=10.0, map_yaw=math.pi / 2)
        robot.mount("antenna", Pose2(-0.3, 0.2, 0))

        def send(stamp_ns, truth):
            antenna = truth @ Pose2(-0.3, 0.2, 0)
            robot.publish("fix", NavSatFix(header(stamp_ns, "antenna"), NavSatStatus(-2, 0), antenna.x / 110574.3,
                                           10 - antenna.y / 111319.5, 0, [4e-4, 0, 0, 0] * 2 + [1], 2))

        self.assertLess(self.drive_blind(robot, send), 0.1)

    def test_a_given_pose_goes_on_with_rough_fixes(self):
        robot = self.robot(fix_topics=["uwb"])
        robot.give_pose(self.drive.start)

        def send(stamp_ns, truth):
            robot.publish("uwb", initial_pose(Pose2(truth.x, truth.y), stamp_ns, variances=(1, 0)))

        self.assertLess(self.drive_blind(robot, send), 1)  # One fix's sigma.
        self.assertLess(robot.poses[0].header.stamp.to_sec(), 3)
        self.assertEqual(robot.statuses, ["SEARCHING", "DEAD_RECKONING"])
