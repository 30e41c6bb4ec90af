"""Between ROS's messages and the core. Both versions of ROS give these messages the same names and fields."""
from __future__ import annotations

import array
import math
from functools import partial
from typing import Any, Callable, Protocol

import tf2_py
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import Imu, LaserScan, NavSatFix, PointCloud2
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

import rumbo
from rumbo.geometry import Pose2

from .core import maps
from .core.host import Level, Transform
from .core.localizer import Guess, Localizer
from .core.settings import Settings

# How a topic is delivered. A busy one may wait for the next scan. In ROS 1 only a publisher's latch matters.
SENSOR, BUSY_SENSOR, RELIABLE, BUSY_RELIABLE, LATCHED = "sensor", "busy sensor", "reliable", "busy reliable", "latched"
LARGE_SENSOR = "large sensor"


class Node(Protocol):
    """What differs between ROS 1 and ROS 2."""

    def subscribe(self, kind: Any, topic: str, delivery: str, callback: Callable[[Any], object]) -> Callable[[], Any]:
        """Returns what ends the subscription."""

    def advertise(self, kind: Any, topic: str, delivery: str) -> Callable[[Any], None]:
        """Returns what publishes a message."""

    def stamp(self, nanoseconds: int) -> Any: ...

    def nanoseconds(self, stamp: Any) -> int: ...

    def log(self, level: Level, text: str) -> None: ...


def _frame(name: str) -> str:
    return name.lstrip("/")


def _transform(position: Any, rotation: Any, stamp_ns: int = 0) -> Transform:
    return Transform((position.x, position.y, position.z), (rotation.x, rotation.y, rotation.z, rotation.w), stamp_ns)


def _fill(pose: Pose2, position: Any, rotation: Any) -> None:
    position.x, position.y = float(pose.x), float(pose.y)
    rotation.z, rotation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


class Bridge:
    """The core's host. Call `tick` once a second."""

    def __init__(self, node: Node, name: str, settings: Settings, earlier: Guess | None = None) -> None:
        self._node, self._name, self._settings = node, name.lstrip("/"), settings
        self._transforms = tf2_py.BufferCore()
        self._send_transforms = node.advertise(TFMessage, "/tf", RELIABLE)
        self._send_pose = node.advertise(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        self._send_status = node.advertise(String, "localization_status", LATCHED)
        self._send_diagnostics = node.advertise(DiagnosticArray, "/diagnostics", RELIABLE)
        self.localizer = Localizer(settings, self, earlier)
        self._end_tf: Callable[[], Any] | None = None
        self._follow_tf(True)
        inputs: list[tuple[Any, str, str, Callable[[Any], object]]] = [
            (TFMessage, "/tf_static", LATCHED, lambda message: self._take_transforms(message, is_static=True)),
            (OccupancyGrid, settings.map_topic if settings.use_map_topic else "", LATCHED, self.take_map),
            (PoseWithCovarianceStamped, "initialpose", RELIABLE, self.take_pose),
            (Odometry, settings.odom_topic, BUSY_SENSOR, self._take_odometry),
            (Imu, settings.imu_topic, BUSY_SENSOR, self._take_imu)]
        inputs += ((LaserScan, topic, SENSOR, self._take_scan)
                   for topic in dict.fromkeys((settings.scan_topic, *settings.more_scan_topics)))
        inputs += ((PointCloud2, topic, LARGE_SENSOR, self._take_cloud) for topic in settings.cloud_topics)
        fixes: list[tuple[Any, str, Callable[[int, Any], None]]] = [
            *((NavSatFix, topic, self._take_navsat) for topic in settings.navsat_topics),
            *((PoseWithCovarianceStamped, topic, self._take_fix) for topic in settings.fix_topics)]
        inputs += ((kind, topic, SENSOR, partial(take, sensor)) for sensor, (kind, topic, take) in enumerate(fixes))
        self._endings = [node.subscribe(*wanted) for wanted in inputs if wanted[1]]

    def close(self) -> None:
        self._follow_tf(False)
        for end in self._endings:
            end()
        self.localizer.close()

    def tick(self, now: Any) -> None:
        self._follow_tf(self.localizer.needs_tf())
        message = DiagnosticArray(status=[
            DiagnosticStatus(level=getattr(DiagnosticStatus, entry.level.name), name=f"{self._name}: {entry.name}",
                             message=entry.message, hardware_id=self._settings.robot_id,
                             values=[KeyValue(key=key, value=value) for key, value in entry.values.items()])
            for entry in self.localizer.diagnostics()])
        message.header.stamp = now
        self._send_diagnostics(message)

    def take_map(self, message: Any) -> None:
        info = message.info
        origin = _transform(info.origin.position, info.origin.orientation).flattened()
        self.localizer.set_map(_frame(message.header.frame_id), maps.from_occupancy(
            info.width, info.height, info.resolution, origin, array.array("b", message.data).tobytes()))

    def take_pose(self, message: Any) -> bool:
        pose, matrix = message.pose.pose, message.pose.covariance
        return self.localizer.set_pose(
            self._node.nanoseconds(message.header.stamp), _frame(message.header.frame_id),
            _transform(pose.position, pose.orientation).flattened(),
            rumbo.Covariance(xx=matrix[0], xy=matrix[1], yy=matrix[7], yawyaw=matrix[35]))

    def lookup(self, target_frame: str, source_frame: str, stamp_ns: int = 0) -> Transform:
        if target_frame == source_frame:
            return Transform()
        try:
            found = self._transforms.lookup_transform_core(target_frame, source_frame, self._node.stamp(stamp_ns))
        except (tf2_py.TransformException, ValueError) as error:
            if stamp_ns:
                return self.lookup(target_frame, source_frame)
            raise LookupError(str(error).strip()) from None
        return _transform(found.transform.translation, found.transform.rotation,
                          self._node.nanoseconds(found.header.stamp))

    def forget_transforms(self) -> None:
        self._transforms.clear()

    def publish_transform(self, stamp_ns: int, map_from_odom: Pose2) -> None:
        message = TransformStamped(child_frame_id=self._settings.odom_frame_id)
        message.header.stamp, message.header.frame_id = self._node.stamp(stamp_ns), self._settings.global_frame_id
        _fill(map_from_odom, message.transform.translation, message.transform.rotation)
        self._send_transforms(TFMessage(transforms=[message]))

    def publish_pose(self, estimate: rumbo.Estimate) -> None:
        message, c = PoseWithCovarianceStamped(), estimate.covariance
        message.header.stamp = self._node.stamp(estimate.stamp_ns)
        message.header.frame_id = self._settings.global_frame_id
        _fill(Pose2.of(estimate.pose), message.pose.pose.position, message.pose.pose.orientation)
        matrix = message.pose.covariance
        for row, column, value in ((0, 0, c.xx), (0, 1, c.xy), (0, 5, c.xyaw), (1, 1, c.yy), (1, 5, c.yyaw),
                                   (5, 5, c.yawyaw)):
            matrix[6 * row + column] = matrix[6 * column + row] = value
        self._send_pose(message)

    def publish_status(self, status: str) -> None:
        self._send_status(String(data=status))

    def log(self, level: Level, text: str) -> None:
        self._node.log(level, text)

    def _follow_tf(self, is_needed: bool) -> None:
        """A busy /tf is costly in Python, so it is left once an odometry topic can take its place."""
        if is_needed and not self._end_tf:
            self._end_tf = self._node.subscribe(TFMessage, "/tf", BUSY_RELIABLE, self._take_transforms)
        elif not is_needed and self._end_tf:
            self._end_tf()
            self._end_tf = None

    def _take_transforms(self, message: Any, is_static: bool = False) -> None:
        add = self._transforms.set_transform_static if is_static else self._transforms.set_transform
        for transform in message.transforms:
            if _frame(transform.child_frame_id) != self._settings.odom_frame_id:
                add(transform, "a publisher")
        self.localizer.note_transforms()

    def _take_odometry(self, message: Any) -> None:
        pose = message.pose.pose
        self.localizer.add_odometry(_frame(message.header.frame_id), _frame(message.child_frame_id), _transform(
            pose.position, pose.orientation, self._node.nanoseconds(message.header.stamp)))

    def _take_imu(self, message: Any) -> None:
        rates = message.angular_velocity
        x, _, _, _, y, _, _, _, z = message.angular_velocity_covariance
        if x != -1 or y > 0 or z > 0:  # -1 says that it has no gyro, unless it has one about another axis.
            self.localizer.add_gyro(self._node.nanoseconds(message.header.stamp), _frame(message.header.frame_id),
                                    (rates.x, rates.y, rates.z))

    def _take_navsat(self, sensor: int, message: Any) -> None:
        if message.status.status < 0 or message.latitude == message.longitude == 0:  # It has no fix.
            return
        c = message.position_covariance
        fix = rumbo.Fix(sensor=sensor,
                        on_earth=rumbo.EarthPoint(latitude_deg=message.latitude, longitude_deg=message.longitude),
                        covariance=rumbo.Covariance(xx=c[0], xy=c[1], yy=c[4]) if message.position_covariance_type
                        else None)
        self.localizer.add_fix(self._node.nanoseconds(message.header.stamp), _frame(message.header.frame_id), fix)

    def _take_fix(self, sensor: int, message: Any) -> None:
        given, c = message.pose.pose, message.pose.covariance
        pose = _transform(given.position, given.orientation).flattened()
        fix = rumbo.Fix(sensor=sensor, on_map=rumbo.Position(x_m=pose.x, y_m=pose.y),
                        covariance=rumbo.Covariance(xx=c[0], xy=c[1], xyaw=c[5], yy=c[7], yyaw=c[11], yawyaw=c[35]))
        if pose.yaw or c[35] > 0:  # A driver that measures no heading leaves the identity, and no variance.
            fix.yaw_rad = pose.yaw
        self.localizer.add_fix(self._node.nanoseconds(message.header.stamp), _frame(message.header.frame_id), fix)

    def _take_cloud(self, message: Any) -> None:
        self.localizer.add_cloud(self._node.nanoseconds(message.header.stamp), _frame(message.header.frame_id), message)

    def _take_scan(self, message: Any) -> None:
        scan = rumbo.Scan(angle_min_rad=message.angle_min, angle_increment_rad=message.angle_increment,
                          time_increment_s=message.time_increment, range_min_m=message.range_min,
                          range_max_m=message.range_max, ranges_m=message.ranges,
                          intensities=message.intensities if self.localizer.uses_intensities else ())
        self.localizer.add_scan(self._node.nanoseconds(message.header.stamp), _frame(message.header.frame_id), scan)
