"""The robot's session with the server, through new maps, new lidars and refusals."""
from __future__ import annotations

import contextlib
import re
import threading
from typing import Callable

import rumbo
from rumbo.v1.reading_pb2 import READING_KIND_FIX

from .diagnostics import in_ros_terms
from .errands import REFUSED_WAIT_S, Errands
from .host import Host, Level
from .mounts import Mounts
from .problems import Problems
from .settings import Settings

NOTICE_SHOWN_S = 10
FIGURES = r" -?\d[\d.]*"  # A diagnosis has others each time, and is still the same one.
OF_SENSORS = (rumbo.NoticeReason.NOTICE_REASON_DIAGNOSIS, rumbo.NoticeReason.NOTICE_REASON_SENSOR_SILENT)


class Session:
    """Its owner holds `lock` for every call but `close`. The session holds it for `on_estimate`, which gets no
    estimate from before the last change of map, or search."""

    def __init__(self, settings: Settings, host: Host, problems: Problems, mounts: Mounts, lock: threading.RLock,
                 on_estimate: Callable[[rumbo.Estimate], None]) -> None:
        self._settings, self._problems, self._mounts = settings, problems, mounts
        self._lock, self._on_estimate = lock, on_estimate
        self.notices = Problems(host)
        self._client: rumbo.RobotClient | None = None
        self._lidars = 0  # That the server knows of.
        self._jumps = 0  # Changes of map, and searches, that it has yet to answer.
        self._content: rumbo.Map | None = None  # ROS's map.
        self.map: rumbo.MapInfo | None = None  # The server's version of it, once there is one.
        self._map_in_use: rumbo.MapInfo | None = None
        self.refused_fixes = 0
        self._closed = False
        self.errands = Errands(settings, host, problems, self._on_map)
        if settings.map_id:
            self.errands.want_map(None)

    @property
    def has_ros_map(self) -> bool:
        return self._content is not None

    @property
    def awaits_move(self) -> bool:
        """Whether there is a map that the session is not on yet."""
        return self.map is not None and self.map != self._map_in_use

    @property
    def is_on_map(self) -> bool:
        return self.map is not None and not self.awaits_move

    def set_map(self, content: rumbo.Map) -> bool:
        """Whether it is a new one."""
        if content == self._content:
            return False
        self._content, self.map = content, None
        self.errands.want_map(content)
        return True

    def move(self, pose: rumbo.PoseReset | None, fresh_start: bool) -> None:
        """Opens the session on the new map, or takes it there."""
        assert self.map is not None
        self._map_in_use = self.map
        if self._client:
            self._jumps += 1
            with contextlib.suppress(rumbo.RumboError):
                self._client.change_map(self.map.map_id, pose, self.map.version)
            return
        self._lidars, self._jumps = len(self._mounts.lidars), 0
        self._client = rumbo.RobotClient(
            self.errands.endpoint, self._settings.robot_id, robot=rumbo.Robot(lidars=self._mounts.lidars.values()),
            map_id=self.map.map_id, map_version=self.map.version, start=pose, fresh_start=fresh_start,
            on_estimate=self._take_estimate, on_notice=self._take_notice, on_connection=self._take_connection,
            on_change=self._take_change)

    def search_again(self) -> None:
        if self._client:
            self._jumps += 1
            with contextlib.suppress(rumbo.RumboError):
                self._client.search_again()

    def send(self, reading: rumbo.Reading) -> None:
        """It goes nowhere while there is no session. A refusal is dealt with when its callback comes."""
        if not self._client:
            return
        with contextlib.suppress(rumbo.RumboError):
            for lidar in list(self._mounts.lidars.values())[self._lidars:]:
                self._lidars = self._client.add_lidar(lidar) + 1
            self._client.send(reading)

    def close(self) -> None:
        with self._lock:
            client, self._client, self.map, self._closed = self._client, None, None, True
        if client:
            with contextlib.suppress(rumbo.RumboError):
                client.flush(timeout_s=0.5)
            client.close()
        self.errands.close()

    def _on_map(self, content: rumbo.Map | None, info: rumbo.MapInfo) -> None:
        with self._lock:
            if content is self._content and not self._closed:
                self.map = rumbo.MapInfo(map_id=info.map_id, version=info.version, landmark_count=info.landmark_count)

    def _take_change(self, change: rumbo.Change) -> None:
        with self._lock:
            self._jumps -= not change.HasField("lidar")

    def _take_estimate(self, estimate: rumbo.Estimate) -> None:
        with self._lock:
            if self._client and self.is_on_map and not self._jumps:
                self._mend_server()
                self._on_estimate(estimate)

    def _take_notice(self, notice: rumbo.Notice) -> None:
        is_mismatch = notice.reason == rumbo.NoticeReason.NOTICE_REASON_MATCH_FAILED
        if notice.kind == READING_KIND_FIX and (is_mismatch or notice.dropped):
            with self._lock:
                self.refused_fixes += notice.count
        elif is_mismatch:  # A matter of course in a search.
            return
        if notice.reason in OF_SENSORS:
            self.errands.want_session()
        with self._lock:
            detail = in_ros_terms(notice.detail, self._mounts.lidars)
        text = f"readings are dropped: {detail}" if notice.dropped else detail
        self.notices.note(re.sub(FIGURES, "", detail), Level.WARN, text, NOTICE_SHOWN_S)

    def _take_connection(self, error: rumbo.RumboError | None) -> None:
        if error is None:
            return
        self.errands.note_trouble(error)
        with self._lock:
            if not self._client or not self._client.refusal:
                return
            self._client.close()
            self._client = self.map = self._map_in_use = None
            # A server that has lost its store lacks the map, and gets it again at once.
            self.errands.want_map(self._content, 0.1 if error.code == "NOT_FOUND" else REFUSED_WAIT_S)

    def _mend_server(self) -> None:
        for name in self._problems.current():
            if name.startswith("server "):
                self._problems.mend(name)
