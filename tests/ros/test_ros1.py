"""The node in a real ROS 1 on loopback: built by catkin, started by roslaunch, fed by rosbag, and read by tf2."""
import math
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import unittest
from pathlib import Path

import rosbag
import rosgraph
import rospy
import tf2_ros
from diagnostic_msgs.msg import DiagnosticArray
from drive import MOUNT, Drive, Pose2, distance, eventually
from geometry_msgs.msg import PoseWithCovarianceStamped
from messages import grid, header, initial_pose, tf
from nav_msgs.srv import GetMap, SetMap
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

PACKAGE = Path(__file__).resolve().parents[2] / "client/ros"
NEW_FRAME = Pose2(0.4, -0.2, 0.02)
WRONG_POSE_S, NEW_MAP_S, KILL_S, END_S = 8, 25, 32, 42


class Ros1(unittest.TestCase):
    def start(self, *command):
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=self.output, stderr=subprocess.STDOUT)
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)
        return process

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.addCleanup(lambda: print(self.log().rpartition("-- Installing")[2]))
        self.output = self.enterContext(open(self.folder / "output", "a"))
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        # With this address, ROS listens on loopback alone.
        os.environ.update(ROS_IP="127.0.0.1", ROS_HOSTNAME="127.0.0.1", ROS_MASTER_URI=f"http://127.0.0.1:{port}",
                          ROS_HOME=str(self.folder), ROS_VERSION="1", PYTHONUNBUFFERED="1",
                          PATH=f"{Path(os.environ['RUMBO_SERVER']).parent}:/usr/bin:/bin")
        self.start("rosmaster", "--core", "-p", str(port))
        shutil.copytree(PACKAGE, self.folder / "src/rumbo_ros")
        subprocess.run(["catkin_make", "-C", self.folder, "--use-ninja", "-DCMAKE_BUILD_TYPE=None", "install"],
                       check=True, stdout=self.output, stderr=self.output)
        self.drive = Drive(self.folder / "drive", END_S)
        with rosbag.Bag(self.folder / "drive.bag", "w") as bag:
            for arrival_s, (kind, stamp_ns, data) in zip(self.drive.arrivals_s, self.drive.events):
                if kind == "odometry":
                    bag.write("/tf", tf(stamp_ns, "odom", "base_link", data), rospy.Time(arrival_s))
                elif kind == "scan":
                    bag.write("/scan", LaserScan(header=header(stamp_ns, "/laser"), **data), rospy.Time(arrival_s))

    def log(self):
        return (self.folder / "output").read_text()

    def servers(self):
        return [int(number) for number in re.findall(r"as process (\d+)", self.log())]

    def test_tf2_gives_map_to_base_through_a_wrong_pose_a_new_map_and_a_killed_server(self):
        eventually(rosgraph.is_master_online)
        rospy.set_param("/run_id", "test")  # As roscore would.
        rospy.set_param("/use_sim_time", True)
        rospy.init_node("test", disable_signals=True)
        self.addCleanup(rospy.signal_shutdown, "done")
        transforms = tf2_ros.Buffer(rospy.Duration(100), debug=False)
        tf2_ros.TransformListener(transforms)
        statuses, poses, diagnostics, stamps = [], [], [], []
        rospy.Subscriber("localization_status", String, lambda message: statuses.append(message.data))
        rospy.Subscriber("amcl_pose", PoseWithCovarianceStamped, poses.append)
        rospy.Subscriber("/diagnostics", DiagnosticArray, lambda message: diagnostics.extend(message.status))
        rospy.Subscriber("/tf", TFMessage, lambda message: stamps.extend(
            part.header.stamp for part in message.transforms if part.child_frame_id == "odom"))
        rospy.Service("static_map", GetMap, lambda _: grid(self.drive, Pose2()))
        rospy.Publisher("/tf_static", TFMessage, queue_size=1, latch=True).publish(tf(0, "base_link", "laser", MOUNT))
        initial = rospy.Publisher("initialpose", PoseWithCovarianceStamped, queue_size=1)

        launch = self.start(self.folder / "install/env.sh", "roslaunch", "rumbo_ros", "amcl.launch")
        eventually(lambda: any("waiting for a scan" in entry.message for entry in diagnostics))
        eventually(initial.get_num_connections)
        initial.publish(initial_pose(self.drive.start))
        player = self.start("rosbag", "play", "--clock", "--quiet", "--delay=2", self.folder / "drive.bag")

        eventually(lambda: rospy.get_time() > WRONG_POSE_S)
        initial.publish(initial_pose(Pose2()))
        eventually(lambda: rospy.get_time() > NEW_MAP_S)
        new_pose = NEW_FRAME @ self.drive.truth_at(rospy.get_time())
        set_map = rospy.ServiceProxy("set_map", SetMap)
        self.assertTrue(set_map(grid(self.drive, NEW_FRAME), initial_pose(new_pose)).success)
        changed_s = rospy.get_time()
        eventually(lambda: rospy.get_time() > KILL_S)
        os.kill(self.servers()[0], signal.SIGKILL)
        player.wait()

        errors = []
        for stamp in stamps:
            # The two maps disagree on where the robot is while the one replaces the other.
            if stamp.to_sec() > END_S or NEW_MAP_S < stamp.to_sec() < changed_s + 0.3:
                continue
            found = transforms.lookup_transform("map", "base_link", stamp).transform.translation
            frame = NEW_FRAME if stamp.to_sec() > NEW_MAP_S else Pose2()
            errors.append(distance(found, frame @ self.drive.truth_at(stamp.to_sec())))
        stamps_s = [stamp.to_sec() for stamp in stamps]
        rmse_m = math.sqrt(sum(error ** 2 for error in errors) / len(errors))
        print(f"RMSE {rmse_m:.4f} m, worst {max(errors):.3f} m, over {len(errors)} transforms; {' '.join(statuses)}")
        self.assertLess(rmse_m, 0.03)
        self.assertIn("LOST", statuses)
        self.assertTrue(any(NEW_MAP_S - 1 < stamp_s < NEW_MAP_S for stamp_s in stamps_s))
        self.assertAlmostEqual(sum(KILL_S <= stamp_s < KILL_S + 5 for stamp_s in stamps_s), 50, delta=1)
        self.assertEqual(len(self.servers()), 2)
        self.assertEqual(statuses[-1], "TRACKING")
        pose, truth = poses[-1].pose, NEW_FRAME @ self.drive.truth_at(poses[-1].header.stamp.to_sec())
        self.assertLess(distance(pose.pose.position, truth), 0.05)
        self.assertTrue(0 < pose.covariance[35] < 0.001 and 0 < pose.covariance[7] < 0.01)

        eventually(lambda: diagnostics[-4].message == "TRACKING")
        count = len(poses)
        rospy.ServiceProxy("request_nomotion_update", Empty)()
        eventually(lambda: len(poses) > count)
        rospy.ServiceProxy("global_localization", Empty)()
        eventually(lambda: statuses[-1] == "SEARCHING")
        launch.send_signal(signal.SIGINT)
        launch.wait()
        self.assertRaises(ProcessLookupError, os.kill, self.servers()[1], 0)
        self.assertNotIn("process has died", self.log())

        # With no server's program, it says what to do.
        self.assertEqual(self.start(self.folder / "install/lib/rumbo_ros/amcl", "_server_program:=absent").wait(), 1)
        self.assertRegex(self.log(), "absent is not running: .*server_program")
