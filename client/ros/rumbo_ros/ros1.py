"""The ROS 1 node."""
from __future__ import annotations

import sys
import threading
import time
from typing import Any, Callable

import rospy
from nav_msgs.srv import GetMap, SetMap, SetMapResponse
from std_srvs.srv import Empty, EmptyResponse

from .bridge import LARGE_SENSOR, LATCHED, Bridge
from .core import settings
from .core.host import Level


class Amcl:
    def __init__(self) -> None:
        self._settings = settings.for_ros1(lambda name, default: rospy.get_param(f"~{name}", default),
                                           rospy.get_namespace())
        self._bridge = Bridge(self, rospy.get_name(), self._settings)
        localizer = self._bridge.localizer
        localizer.set_active(True)
        rospy.Service("global_localization", Empty, lambda _: self._answer(localizer.search_again))
        rospy.Service("request_nomotion_update", Empty, lambda _: self._answer(localizer.publish_pose_again))
        rospy.Service("set_map", SetMap, self._set_map)
        if not self._settings.use_map_topic:
            threading.Thread(target=self._fetch_map, daemon=True).start()

    def spin(self) -> None:
        """On the wall's clock, as a simulated one may not have started."""
        while not rospy.is_shutdown():
            self._bridge.tick(rospy.get_rostime())
            time.sleep(1)
        self._bridge.close()

    def subscribe(self, kind: Any, topic: str, delivery: str, callback: Callable[[Any], object]) -> Callable[[], Any]:
        queued, buffered = (3, 1 << 24) if delivery == LARGE_SENSOR else (100, 1 << 20)
        subscriber = rospy.Subscriber(topic, kind, callback, queue_size=queued, buff_size=buffered, tcp_nodelay=True)
        return lambda: subscriber.unregister()

    def advertise(self, kind: Any, topic: str, delivery: str) -> Callable[[Any], None]:
        publisher = rospy.Publisher(topic, kind, queue_size=100, latch=delivery == LATCHED, tcp_nodelay=True)
        return lambda message: None if rospy.is_shutdown() else publisher.publish(message)

    def stamp(self, nanoseconds: int) -> Any:
        return rospy.Time(*divmod(nanoseconds, 10 ** 9))

    def nanoseconds(self, stamp: Any) -> int:
        return int(stamp.to_nsec())

    def log(self, level: Level, text: str) -> None:
        (rospy.loginfo, rospy.logwarn, rospy.logerr)[level]("%s", text)

    def _answer(self, work: Callable[[], None]) -> Any:
        work()
        return EmptyResponse()

    def _set_map(self, request: Any) -> Any:
        self._bridge.take_map(request.map)
        return SetMapResponse(success=self._bridge.take_pose(request.initial_pose))

    def _fetch_map(self) -> None:
        while not rospy.is_shutdown():
            try:
                self._bridge.take_map(rospy.ServiceProxy("static_map", GetMap)().map)
                return
            except (rospy.ServiceException, rospy.ROSException) as error:
                rospy.loginfo_once("waiting for the map: %s", error)
                time.sleep(0.5)


def main() -> None:
    rospy.init_node("amcl")
    try:
        node = Amcl()
    except (OSError, ValueError) as error:
        rospy.logfatal("%s", error)
        sys.exit(1)
    node.spin()
