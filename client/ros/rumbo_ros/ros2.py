"""The ROS 2 node: a lifecycle node that Nav2's manager takes for AMCL."""
from __future__ import annotations

import contextlib
import uuid
from typing import Any, Callable

import rclpy
from bond.msg import Status
from builtin_interfaces.msg import Time
from nav2_msgs.srv import SetInitialPose
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_srvs.srv import Empty

from .bridge import BUSY_RELIABLE, BUSY_SENSOR, LARGE_SENSOR, LATCHED, RELIABLE, SENSOR, Bridge
from .core import settings
from .core.host import Level
from .core.localizer import Guess

HEARTBEAT_PERIOD_S, HEARTBEAT_TIMEOUT_S = 0.1, 4.0
MOST_POLLED = 500  # Of a topic's messages, at one time.
QOS = {SENSOR: QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT),
       LARGE_SENSOR: QoSProfile(depth=3, reliability=ReliabilityPolicy.BEST_EFFORT),
       BUSY_SENSOR: QoSProfile(depth=MOST_POLLED, reliability=ReliabilityPolicy.BEST_EFFORT),
       RELIABLE: QoSProfile(depth=100),
       BUSY_RELIABLE: QoSProfile(depth=MOST_POLLED),
       LATCHED: QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)}
LATEST_ONLY = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Polled(ReentrantCallbackGroup):  # type: ignore[misc]  # ROS has no stubs.
    """Subscriptions that the executor leaves alone. Waking it costs several times what a small message does."""

    def can_execute(self, _: Any) -> bool:
        return False


class Amcl(LifecycleNode):  # type: ignore[misc]
    """It localizes from when it is configured, and publishes while it is active."""

    def __init__(self) -> None:
        # So that the particle filter's parameters are accepted.
        super().__init__("amcl", automatically_declare_parameters_from_overrides=True)
        self._bridge: Bridge | None = None
        self._guess: Guess | None = None  # From before a cleanup.
        self._endings: list[Callable[[], Any]] = []  # Of what configuring made.
        self._polled = Polled()
        for subscription in self.subscriptions:  # With use_sim_time, that of /clock.
            # Fast DDS would wake the executor for its events for as long as a message lies unread.
            for entity in (subscription, *subscription.event_handlers):
                entity.callback_group = self._polled
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._bond = self.create_publisher(Status, "bond", 10)
        self._heartbeat = Status(id=self.get_name(), heartbeat_period=HEARTBEAT_PERIOD_S,
                                 heartbeat_timeout=HEARTBEAT_TIMEOUT_S)
        self.create_timer(HEARTBEAT_PERIOD_S, self._beat, clock=self._steady)
        self.create_timer(1, lambda: self._bridge and self._bridge.tick(self._now()), clock=self._steady)

    def on_configure(self, _: Any) -> Any:
        try:
            bridge = Bridge(self, f"{self.get_namespace().rstrip('/')}/{self.get_name()}",
                            settings.for_ros2(self._parameter, self.get_namespace()), self._guess)
        except (OSError, ValueError) as error:
            self.log(Level.ERROR, str(error))
            self.close()
            return TransitionCallbackReturn.FAILURE
        self._bridge = bridge
        self._serve(Empty, "reinitialize_global_localization", lambda _: bridge.localizer.search_again())
        self._serve(Empty, "request_nomotion_update", lambda _: bridge.localizer.publish_pose_again())
        self._serve(SetInitialPose, "set_initial_pose", lambda request: bridge.take_pose(request.pose))
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, _: Any) -> Any:
        self._heartbeat.instance_id = str(uuid.uuid4())
        return self._set_active(True)

    def on_deactivate(self, _: Any) -> Any:
        return self._set_active(False)

    def on_cleanup(self, _: Any) -> Any:
        self.close()
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        self._set_active(False)
        return self.on_cleanup(state)

    def close(self) -> None:
        if self._bridge:
            self._guess = self._bridge.localizer.guess
            self._bridge.close()
        for end in self._endings:
            end()
        self._bridge, self._endings = None, []

    def subscribe(self, kind: Any, topic: str, delivery: str, callback: Callable[[Any], object]) -> Callable[[], Any]:
        def after_the_busy(message: Any) -> None:
            self._poll()
            callback(message)

        if delivery in (BUSY_SENSOR, BUSY_RELIABLE):
            subscription = self.create_subscription(kind, topic, callback, QOS[delivery], callback_group=self._polled)
        else:
            subscription = self.create_subscription(kind, topic, after_the_busy, QOS[delivery])
        return lambda: self.destroy_subscription(subscription)

    def advertise(self, kind: Any, topic: str, delivery: str) -> Callable[[Any], None]:
        publisher = self.create_publisher(kind, topic, LATEST_ONLY if delivery == LATCHED else QOS[delivery],
                                          callback_group=self._polled)
        self._endings.append(lambda: self.destroy_publisher(publisher))

        def publish(message: Any) -> None:
            if rclpy.ok():
                publisher.publish(message)

        return publish

    def stamp(self, nanoseconds: int) -> Any:
        return Time(sec=nanoseconds // 10 ** 9, nanosec=nanoseconds % 10 ** 9)

    def nanoseconds(self, stamp: Any) -> int:
        return int(stamp.sec * 10 ** 9 + stamp.nanosec)

    def log(self, level: Level, text: str) -> None:
        # rclpy ties each line of code to one severity.
        if level == Level.OK:
            self.get_logger().info(text)
        elif level == Level.WARN:
            self.get_logger().warning(text)
        else:
            self.get_logger().error(text)

    def _parameter(self, name: str, default: Any) -> Any:
        if not self.has_parameter(name):
            self.declare_parameter(name, [""] if default == () else default)
        return self.get_parameter(name).value

    def _serve(self, kind: Any, name: str, work: Callable[[Any], object]) -> None:
        def answer(request: Any, response: Any) -> Any:
            self._poll()
            work(request)
            return response

        service = self.create_service(kind, name, answer)
        self._endings.append(lambda: self.destroy_service(service))

    def _set_active(self, is_active: bool) -> Any:
        if self._bridge:
            self._bridge.localizer.set_active(is_active)
        was_active, self._heartbeat.active = self._heartbeat.active, is_active
        if was_active and not is_active:
            self._bond.publish(self._heartbeat)  # That breaks the bond.
        return TransitionCallbackReturn.SUCCESS

    def _poll(self) -> None:
        for subscription in [each for each in self.subscriptions if each.callback_group is self._polled]:
            for _ in range(MOST_POLLED):
                with subscription.handle:
                    taken = subscription.handle.take_message(subscription.msg_type, False)
                if taken is None:
                    break
                subscription.callback(taken[0])

    def _beat(self) -> None:
        self._poll()
        if self._heartbeat.active:
            self._heartbeat.header.stamp = self._now()
            self._bond.publish(self._heartbeat)

    def _now(self) -> Any:
        return self.get_clock().now().to_msg()


def main() -> None:
    rclpy.init()
    node = Amcl()
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            executor.spin()
    finally:
        node.close()
        rclpy.try_shutdown()
