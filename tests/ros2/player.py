"""A simulated robot in a real ROS 2. It drives in real time, and checks map to odom as Nav2 would use it."""
import threading
import time

import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from drive import MOUNT, Pose2, distance, flattened, quaternion
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Vector3Stamped
from nav2_msgs.msg import ParticleCloud
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import LaserEcho, LaserScan, MultiEchoLaserScan
from std_msgs.msg import Header, String
from tf2_msgs.msg import TFMessage

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def header(stamp_ns, frame):
    return Header(stamp=Time(sec=stamp_ns // 10 ** 9, nanosec=stamp_ns % 10 ** 9), frame_id=frame)


def fill(pose, position, rotation):
    position.x, position.y = float(pose.x), float(pose.y)
    rotation.x, rotation.y, rotation.z, rotation.w = quaternion(pose.yaw)


def tf(stamp_ns, parent, child, pose):
    message = TransformStamped(header=header(stamp_ns, parent), child_frame_id=child)
    fill(pose, message.transform.translation, message.transform.rotation)
    return TFMessage(transforms=[message])


def initial_pose(pose):
    message = PoseWithCovarianceStamped(header=header(0, "map"))
    fill(pose, message.pose.pose.position, message.pose.pose.orientation)
    return message


class Player:
    """It stands at its start until `go`. `tf_from_wheels` makes tf's odometry differ from the topic's."""

    def __init__(self, drive, namespace="", tf_from_wheels=Pose2(), has_echoes=False):
        self.drive, self._tf_from_wheels, self._has_echoes = drive, tf_from_wheels, has_echoes
        self.node = node = rclpy.create_node("player", namespace=namespace)
        self.time_s, self._odometry = 1, None
        self.placed = []  # For each transform: the drive's time, and where it put the robot then.
        self.heard = {}
        self._tf = node.create_publisher(TFMessage, "tf", 100)
        self._wheels = node.create_publisher(Odometry, "wheels", qos_profile_sensor_data)
        self._scan = node.create_publisher(MultiEchoLaserScan if has_echoes else LaserScan, "scan",
                                           qos_profile_sensor_data)
        self.give_pose = node.create_publisher(PoseWithCovarianceStamped, "initialpose", 10).publish
        node.create_publisher(TFMessage, "tf_static", LATCHED).publish(tf(0, "base_footprint", "laser", MOUNT))
        node.create_subscription(TFMessage, "tf", self._take_tf, 100)
        for kind, topic, qos in ((PoseWithCovarianceStamped, "amcl_pose", LATCHED), (OccupancyGrid, "map", LATCHED),
                                 (String, "localization_status", LATCHED), (DiagnosticArray, "/diagnostics", 10),
                                 (Vector3Stamped, "localization_bound", LATCHED),
                                 (ParticleCloud, "particle_cloud", qos_profile_sensor_data)):
            node.create_subscription(kind, topic, self.heard.setdefault(topic, []).append, qos)
        self._goes, self._stops = threading.Event(), threading.Event()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._threads = [threading.Thread(target=work) for work in (self._spin, self._play)]
        for thread in self._threads:
            thread.start()

    def go(self):
        self._goes.set()

    def close(self):
        if self._stops.is_set():
            return
        self._stops.set()
        for thread in self._threads:
            thread.join()
        self.node.destroy_node()

    @property
    def status(self):
        return next((each.data for each in self.heard["localization_status"][::-1]), "")

    def worst_error(self, from_s=0, frame=Pose2()):
        return max(distance(pose, frame @ self.drive.truth_at(t)) for t, pose in self.placed if t >= from_s)

    def call(self, kind, name, /, **fields):
        client = self.node.create_client(kind, name)
        assert client.wait_for_service(30), name
        answered = threading.Event()
        future = client.call_async(kind.Request(**fields))
        future.add_done_callback(lambda _: answered.set())
        assert answered.wait(30), name
        return future.result()

    def _spin(self):
        while not self._stops.is_set():
            self._executor.spin_once(0.1)

    def _take_tf(self, message):
        for each in message.transforms:
            if each.child_frame_id == "odom":
                time_s, odom_from_base = self._odometry
                self.placed.append((time_s, flattened(each.transform.translation, each.transform.rotation)
                                    @ odom_from_base))

    def _play(self):
        offset_ns = time.time_ns() - 10 ** 9
        while not self._goes.is_set() and self._play_part(1.2, 2.2, offset_ns):
            offset_ns += 10 ** 9
        self._play_part(1.2, 1e9, offset_ns)

    def _play_part(self, from_s, to_s, offset_ns):
        for arrival_s, (kind, stamp_ns, data) in zip(self.drive.arrivals_s, self.drive.events):
            if kind == "gyro" or not from_s < arrival_s <= to_s:
                continue
            if self._stops.wait(arrival_s + offset_ns / 1e9 - time.time()):
                return False
            self.time_s = arrival_s
            if kind == "odometry":
                self._odometry = stamp_ns / 1e9, self._tf_from_wheels @ data
                self._tf.publish(tf(offset_ns + stamp_ns, "odom", "base_footprint", self._odometry[1]))
                wheels = Odometry(header=header(offset_ns + stamp_ns, "odom"), child_frame_id="base_footprint")
                fill(data, wheels.pose.pose.position, wheels.pose.pose.orientation)
                self._wheels.publish(wheels)
            elif self._has_echoes:
                fields = {**data, "ranges": [LaserEcho(echoes=[each]) for each in data["ranges"]]}
                self._scan.publish(MultiEchoLaserScan(header=header(offset_ns + stamp_ns, "laser"), **fields))
            else:
                self._scan.publish(LaserScan(header=header(offset_ns + stamp_ns, "laser"), **data))
        return True
