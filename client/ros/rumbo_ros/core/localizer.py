"""AMCL's behaviour towards the rest of the robot, on a session with Rumbo's server."""
from __future__ import annotations

import math
import threading
from dataclasses import replace
from typing import Any, NamedTuple

import rumbo
from rumbo.geometry import Pose2

from . import clouds, diagnostics, maps
from .correction import DEAD_RECKONING, TRACKING, Correction
from .host import Host, Level, Transform, Vector
from .mounts import Mounts
from .odometry import Odometry
from .problems import Problems
from .session import Session
from .settings import Settings

MOST_BEAMS = 16384
MOST_COORDINATE_M = 1e8
CLOCK_STEP_NS = 1_000_000_000  # A lidar's stamp that falls by more shows that the clock stepped back.
SILENCE_NS = 3_000_000_000
# A given pose that scans neither confirm nor contradict in this time is searched around, and then elsewhere.
UNCONFIRMED_NS = 2_000_000_000
FIXES_CONFIRM_NS = 1_000_000_000  # Where scans cannot, fixes confirm it if most of them agree for this time.
REGION = rumbo.Covariance(xx=0.6 ** 2, yy=0.6 ** 2, yawyaw=0.4 ** 2)


class Guess(NamedTuple):
    """Where the robot is thought to be, and where its odometry was then, if that is known."""

    pose: Pose2
    covariance: rumbo.Covariance | None = None
    odom_from_robot: Pose2 | None = None


class Localizer:
    """Thread-safe, and no call but `close` waits on the network. It publishes only while it is active."""

    def __init__(self, settings: Settings, host: Host, earlier: Guess | None = None) -> None:
        self._settings, self._host = settings, host
        self._extras = maps.extras(settings)
        self._slicers: dict[str, clouds.Slicer] = {}
        self._fixes = 0  # Since a pose was last given.
        self._lock = threading.RLock()
        self._problems = Problems(host)
        self._mounts = Mounts(settings, host, self._problems)
        self._odometry = Odometry(memory_s=settings.server_timeout + 5)
        self._correction = Correction(self._odometry, settings.server_timeout)
        self._initial = Guess(settings.initial_pose) if settings.initial_pose else None
        self.guess = self._initial if settings.always_reset_initial_pose else earlier or self._initial
        self._guess_is_due = False
        self._fresh_start = settings.always_reset_initial_pose
        self._last_given: Pose2 | None = None
        self._estimate: rumbo.Estimate | None = None  # The last with a pose.
        self._scans_ns: dict[int, int] = {}  # The latest of each lidar.
        self._published_ns = 0
        self._published_status = ""
        self._is_active = False
        self._session = Session(settings, host, self._problems, self._mounts, self._lock, self._take_estimate)

    def close(self) -> None:
        self._session.close()

    def set_active(self, is_active: bool) -> None:
        with self._lock:
            self._is_active, self._published_status = is_active, ""
            self._publish()

    @property
    def uses_intensities(self) -> bool:
        """They double what is sent, so only a map with landmarks gets them."""
        on_server = self._session.map
        return on_server is not None and on_server.landmark_count > 0

    def needs_tf(self) -> bool:
        """Whether /tf has anything that is still needed."""
        lacks_frame = any(name.startswith("frame ") for name in self._problems.current())
        return not self._settings.odom_topic or not self._mounts.lidars or lacks_frame or self._mounts.may_move

    def set_map(self, frame: str, content: rumbo.Map) -> None:
        """The robot's pose is tried on a new map, and is published once a scan confirms it there."""
        with self._lock:
            content = replace(self._extras, grid=content.grid, cells=content.cells)
            had_map = self._session.has_ros_map
            if (had_map and self._settings.first_map_only) or not self._session.set_map(content):
                return
            if frame not in ("", self._settings.global_frame_id):
                self._problems.note("map frame", Level.WARN, f"the map is in the frame {frame!r}, but poses are given "
                                    f"in global_frame_id {self._settings.global_frame_id!r}")
            if had_map and self._settings.always_reset_initial_pose:
                self.guess = self._initial
            self._correction.drop()
            self._publish()

    def set_pose(self, stamp_ns: int, frame: str, pose: Pose2, covariance: rumbo.Covariance) -> bool:
        """The pose is carried forward on the odometry from its stamp. Returns whether it is sound."""
        with self._lock:
            if frame != self._settings.global_frame_id or not all(abs(part) < MOST_COORDINATE_M for part in pose):
                self._problems.note("initial pose", Level.WARN, f"an initial pose is ignored: it must be finite, and "
                                    f"in the frame {self._settings.global_frame_id!r}. It is {pose} in {frame!r}", 10)
                return False
            # Nav2's navigator repeats its pose until it hears one, which would start the search over and over.
            if pose == self._last_given and not self._has_pose():
                return True
            c = covariance
            is_definite = 0 < min(c.xx, c.yawyaw) and c.xy ** 2 < c.xx * c.yy and c.xx + c.yy + c.yawyaw <= 1e6
            then = (self._odometry.at(stamp_ns) if stamp_ns else None) or self._odometry_now()
            self.guess = Guess(pose, covariance if is_definite else None, then)
            self._last_given, self._guess_is_due = pose, True
            return True

    def search_again(self) -> None:
        with self._lock:
            self.guess, self._last_given, self._guess_is_due, self._fresh_start = None, None, False, True
            self._session.search_again()
            self._correction.drop()
            self._correction.given_ns = None
            self._publish()

    def publish_pose_again(self) -> None:
        """Every scan is used, even at rest, so there is no update to force."""
        with self._lock:
            if self._is_active and self._estimate is not None and self._has_pose():
                self._host.publish_pose(self._estimate)

    def note_transforms(self) -> None:
        """For when tf has news."""
        if not self._settings.odom_topic:
            with self._lock:
                self._look_up_odometry()

    def add_odometry(self, frame: str, child_frame: str, transform: Transform) -> None:
        with self._lock:
            if frame != self._settings.odom_frame_id:
                self._problems.note("odom topic", Level.ERROR, f"odom_topic is left out: it is in the frame {frame!r}, "
                                    f"not in odom_frame_id {self._settings.odom_frame_id!r}")
            elif mount := self._mounts.of(child_frame or self._settings.base_frame_id, "odometry"):
                self._take_odometry(transform.stamp_ns, transform.flattened() @ mount.flattened().inverse())

    def add_gyro(self, stamp_ns: int, frame: str, rates: Vector) -> None:
        with self._lock:
            if mount := self._mounts.of(frame, "an IMU's message"):
                sample = rumbo.ImuSample(gyro_z_rad_per_s=mount.rotate(rates)[2])
                stamp_ns -= round(self._settings.imu_time_offset * 1e9)
                self._session.send(rumbo.Reading(stamp_ns=stamp_ns, imu=sample))

    def add_fix(self, stamp_ns: int, frame: str, fix: rumbo.Fix) -> None:
        """The frame is the antenna's for a fix on the Earth, and otherwise the map's."""
        with self._lock:
            if fix.HasField("on_earth"):
                if not (mount := self._mounts.of(frame or self._settings.base_frame_id, "a NavSatFix")):
                    return
                fix.mount.CopyFrom(mount.flattened().message())
            elif frame != self._settings.global_frame_id:
                self._problems.note(f"fixes {fix.sensor}", Level.WARN, f"fixes in the frame {frame!r} are left out: "
                                    f"they must be in global_frame_id {self._settings.global_frame_id!r}")
                return
            self._fixes += 1
            self._session.send(rumbo.Reading(stamp_ns=stamp_ns, fix=fix))

    def add_cloud(self, stamp_ns: int, frame: str, message: Any) -> None:
        """`message` has the fields of a PointCloud2."""
        with self._lock:
            if self._mounts.lidar_index(frame, is_cloud=True) is None:
                return
            mount = self._mounts.at(frame, stamp_ns)
            band = self._settings.cloud_min_height, self._settings.cloud_max_height
            slicer = self._slicers.setdefault(frame, clouds.Slicer(*band))
        try:
            after_s, scan = slicer.slice(clouds.unpack(message, stamp_ns), mount)
        except ValueError as cause:
            self._problems.note(f"cloud {frame}", Level.WARN, f"a cloud in the frame {frame!r} is left out: {cause}")
            return
        self.add_scan(stamp_ns and stamp_ns + round(after_s * 1e9), frame, scan)

    def add_scan(self, stamp_ns: int, frame: str, scan: rumbo.Scan) -> None:
        with self._lock:
            index = self._mounts.lidar_index(frame)
            if index is None:
                return
            self._mounts.note_move(frame, self._mounts.at(frame, stamp_ns), scan)
            stamp_ns = stamp_ns and max(stamp_ns - round(self._settings.scan_time_offset * 1e9), 0)
            if 0 < stamp_ns < self._scans_ns.get(index, 0) - CLOCK_STEP_NS:
                self._restart_clock()
            self._scans_ns[index] = stamp_ns or self._scans_ns.get(index, 0)
            self._check_odometry()
            self._place()
            scan.lidar = index
            scan.range_max_m = min(scan.range_max_m, 1e6)
            del scan.ranges_m[MOST_BEAMS + 1:]  # Still too long for the server, which says so.
            if len(scan.intensities) != len(scan.ranges_m) or not self.uses_intensities:
                del scan.intensities[:]
            if not 0 <= scan.time_increment_s * len(scan.ranges_m) <= 1:  # Some drivers give it a sign or another unit.
                scan.time_increment_s = 0
            self._session.send(rumbo.Reading(stamp_ns=stamp_ns, scan=scan))
            self._publish()

    def diagnostics(self) -> list[diagnostics.Entry]:
        with self._lock:
            session = self._session
            awaited = ("a map" if not session.has_ros_map and not self._settings.map_id else
                       "the server" if session.map is None else "a scan" if not self._scans_ns else "")
            facts = {"robot_id": self._settings.robot_id, "server": session.errands.endpoint.address,
                     "map_id": session.map.map_id if session.map else ""}
            return [diagnostics.pose_entry(self._correction.status(self._now_ns()), awaited, self._estimate, facts),
                    diagnostics.problems_entry("setup", self._problems.current()),
                    diagnostics.problems_entry("notices", session.notices.current()),
                    diagnostics.diagnoses_entry(session.errands.session, list(self._mounts.lidars))]

    def _now_ns(self) -> int:
        return max(self._scans_ns.values(), default=0)

    def _has_pose(self) -> bool:
        return self._correction.status(self._now_ns()) in (TRACKING, DEAD_RECKONING)

    def _odometry_now(self) -> Pose2 | None:
        return self._odometry.newest[1] if self._odometry.newest else None

    def _restart_clock(self) -> None:
        self._host.forget_transforms()
        self._odometry.clear()
        self._scans_ns.clear()
        self._correction.drop()
        self._correction.given_ns = None
        self._published_ns = 0

    def _look_up_odometry(self) -> str:
        """Returns why there is none."""
        try:
            transform = self._host.lookup(self._settings.odom_frame_id, self._settings.base_frame_id)
        except LookupError as cause:
            return str(cause)
        self._take_odometry(transform.stamp_ns, transform.flattened())
        return ""

    def _take_odometry(self, stamp_ns: int, pose: Pose2) -> None:
        if not math.isfinite(sum(pose)) or not self._odometry.add(stamp_ns, pose):
            return
        if self.guess and self.guess.odom_from_robot is None:
            self.guess = self.guess._replace(odom_from_robot=pose)
        if stamp_ns:
            self._session.send(rumbo.Reading(stamp_ns=stamp_ns, odometry_pose=pose.message()))
        self._publish()

    def _check_odometry(self) -> None:
        topic, newest = self._settings.odom_topic, self._odometry.newest
        if newest and not 0 < newest[0] < self._now_ns() - SILENCE_NS:
            self._problems.mend("odometry")
            return
        cause = ("its last stamp is over 3 s behind the scans" if newest else
                 f"nothing has come on {topic!r}" if topic else self._look_up_odometry())
        if cause:
            self._problems.note("odometry", Level.ERROR, f"map to odom needs the odometry from "
                                f"{self._settings.odom_frame_id!r} to {self._settings.base_frame_id!r}: {cause}")

    def _place(self) -> None:
        """Before a scan: gives the session its map, and the robot's pose on it."""
        now_ns, given_ns = self._now_ns(), self._correction.given_ns
        is_overdue = given_ns is not None and self._correction.heard_ns - given_ns > UNCONFIRMED_NS
        if not self._session.awaits_move and not (self._session.is_on_map and (self._guess_is_due or is_overdue)):
            return
        reset = None
        if self.guess:
            pose, then, now = self.guess.pose, self.guess.odom_from_robot, self._odometry_now()
            reset = rumbo.PoseReset(pose=(pose @ then.inverse() @ now if then and now else pose).message(),
                                    covariance=self.guess.covariance)
        newest_ns = self._odometry.newest[0] if self._odometry.newest else 0
        stamp_ns = newest_ns if abs(newest_ns - now_ns) < CLOCK_STEP_NS / 4 else now_ns
        if self._session.awaits_move:
            self._session.move(reset, self._fresh_start)
        elif reset:
            if not self._guess_is_due:
                reset.covariance.CopyFrom(REGION)
            self._session.send(rumbo.Reading(stamp_ns=stamp_ns, pose_reset=reset))
        self._guess_is_due = False
        self._fixes = self._session.refused_fixes = 0
        self._correction.given_ns = max(now_ns, newest_ns) if reset else None

    def _take_estimate(self, estimate: rumbo.Estimate) -> None:
        given_ns = self._correction.given_ns
        fixes_agree = self._fixes > 2 * self._session.refused_fixes
        if given_ns and fixes_agree and estimate.stamp_ns > given_ns + FIXES_CONFIRM_NS:
            self._correction.given_ns = None
        if self._correction.add(estimate):
            self._estimate = estimate
            if self._is_active:
                self._host.publish_pose(estimate)
        self._publish()

    def _publish(self) -> None:
        """Map to odom goes out once for each scan, as soon as there is one, and never waits for the scan's answer."""
        now_ns = self._now_ns()
        status, map_from_odom = self._correction.status(now_ns), self._correction.map_from_odom(now_ns)
        odom_from_robot = self._odometry_now()
        if status == TRACKING and map_from_odom and odom_from_robot and not self._is_given():
            self.guess = Guess(map_from_odom @ odom_from_robot, None, odom_from_robot)
        if not self._is_active:
            return
        if status != self._published_status:
            self._published_status = status
            self._host.publish_status(status)
        if map_from_odom and now_ns > self._published_ns and self._settings.tf_broadcast:
            self._published_ns = now_ns
            self._host.publish_transform(now_ns + round(self._settings.transform_tolerance * 1e9), map_from_odom)

    def _is_given(self) -> bool:
        """Whether the guess is a pose from outside, that the estimates do not know of yet."""
        return self._guess_is_due or self._correction.given_ns is not None
