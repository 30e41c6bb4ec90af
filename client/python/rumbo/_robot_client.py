"""A robot's session with the server."""
from __future__ import annotations

import logging
import random
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import grpc

from ._endpoint import Endpoint, RumboError, error_of, make_channel, metadata_of
from ._local_pose import HAS_POSE, LocalPose, is_localized
from ._outbox import Outbox
from ._packed_scan import pack, plain
from .v1 import estimate_pb2 as estimates
from .v1 import localization_service_pb2 as api
from .v1.reading_pb2 import PoseReset, Reading
from .v1.robot_pb2 import Lidar, Robot
from .v1.session_options_pb2 import SessionOptions

TRANSIENT = {"UNAVAILABLE", "CANCELLED", "INTERNAL", "UNKNOWN", "DEADLINE_EXCEEDED", "RESOURCE_EXHAUSTED"}
BATCH_PERIOD_S = 0.1
BATCH_READINGS = 500
MOST_LIDARS = 8
MOST_BYTES = 1 << 20  # Of a reading, and of a batch before its last reading.


@dataclass
class _Stream:
    opened: bool = False
    takes_packed: bool = False
    ended: bool = False
    waits: bool = False  # For the connection, where it would otherwise fail at once.


@dataclass(frozen=True)
class PoseFrame:
    """What a robot's poses are relative to: a version of a map, a frame of a map's draft, or neither."""

    map_id: str = ""
    map_version: int = 0
    mapping: estimates.Mapping | None = None
    map_digest: int = field(default=0, compare=False)  # Of that version's content, if known.


class RobotClient:
    """Connects in the background, and reconnects and resumes by itself. Thread-safe.

    Each reading is applied once and each estimate delivered once, whatever happens to the link or the
    server. Past `buffer_bytes` the oldest scans are given up, with a notice. The callbacks run in order
    on the client's thread. `on_connection` gets None when a stream opens, and the cause when one ends or the
    cause changes. `on_change` comes between the last estimate from before a change, and the first from after it.
    `on_frame` comes before the first estimate in each frame, whether the robot or the server has changed it.
    `on_station` gets the pose relative to a station that is near. With `on_change_refused`, a change that cannot be
    made does not end the stream. `floor_map_ids` are searched whenever the robot has no pose. `compact_scans` rounds
    each return to a millimetre, and sends it in a third of the bytes.
    """

    def __init__(
        self, endpoint: Endpoint, robot_id: str, *, robot: Robot | None = None, map_id: str = "",
        map_version: int = 0, start: PoseReset | None = None, options: SessionOptions | None = None,
        fresh_start: bool = False, buffer_bytes: int = 32 << 20,
        on_estimate: Callable[[estimates.Estimate], object] | None = None,
        on_notice: Callable[[api.Notice], object] | None = None,
        on_connection: Callable[[RumboError | None], object] | None = None,
        on_change: Callable[[api.Change], object] | None = None,
        build_map_id: str = "", on_frame: Callable[[PoseFrame], object] | None = None,
        floor_map_ids: Sequence[str] = (), compact_scans: bool = True,
        on_station: Callable[[estimates.StationPose], object] | None = None,
        on_change_refused: Callable[[api.Change, RumboError], object] | None = None,
    ) -> None:
        if isinstance(floor_map_ids, str):
            raise TypeError("floor_map_ids is a list of ids, not one id")
        if floor_map_ids and not build_map_id:
            map_id = map_id or floor_map_ids[0]
        self._endpoint = endpoint
        self._open = api.Open(robot_id=robot_id, run_id=secrets.token_hex(8), robot=robot, map_id=map_id,
                              map_version=map_version, start=start, options=options, fresh_start=fresh_start,
                              build_map_id=build_map_id, floor_map_ids=floor_map_ids)
        self._changed_open = deepcopy(self._open)  # With the changes that were answered.
        self._has_map = bool(map_id)  # This and the next two count all changes.
        self._build_map_id = build_map_id
        self._lidars = len(self._open.robot.lidars) or 1
        self._last_jump = 0  # The batch with the last change of map, or search.
        self._last_change = 0  # And with the last of any kind.
        self._frame: PoseFrame | None = None
        self._latest_frame = PoseFrame()  # Of the latest estimate.
        self._local_frame = PoseFrame(map_id, map_version)
        self._compact_scans = compact_scans
        self._local = LocalPose(self._open.robot, self._has_map, start)
        self._buffer_bytes = buffer_bytes
        self._on_estimate = on_estimate
        self._on_notice = on_notice
        self._on_connection = on_connection
        self._on_change = on_change
        self._on_frame = on_frame
        self._on_station = on_station
        self._on_change_refused = on_change_refused
        self._changed = threading.Condition()
        self._outbox = Outbox()
        self._seal_at = 0.0
        self._began_after = 0  # The batch before the session's first.
        self._durable = 0
        self._wants_durable = 0
        self._shed = 0
        self._epoch_offset = 0
        self._latest: estimates.Estimate | None = None
        self._trouble: RumboError | None = RumboError("UNAVAILABLE", "still connecting")
        self._refusal: RumboError | None = None
        self._channel = make_channel(endpoint)
        self._thread = threading.Thread(target=self._run, name=f"rumbo {robot_id}", daemon=True)
        self._thread.start()

    def __enter__(self) -> "RobotClient":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def latest_estimate(self) -> estimates.Estimate | None:
        """As it came from the server. Its stamp says how old it is."""
        return self._latest

    @property
    def current_pose(self) -> estimates.Estimate:
        """The latest estimate, carried forward on the wheel and gyro readings sent since. Never waits on the
        network. Its status falls to DEAD_RECKONING while the server is silent."""
        with self._changed:
            return self._local.current()

    @property
    def current_framed_pose(self) -> tuple[estimates.Estimate, PoseFrame]:
        """The same, with the map and version that it is on."""
        with self._changed:
            return self._local.current(), self._local_frame

    @property
    def refusal(self) -> RumboError | None:
        """Why the session has ended for good, if it has."""
        return self._refusal

    def send(self, reading: Reading) -> None:
        """Queues a copy, without waiting on the network. Raises once the session is refused for good."""
        if reading.ByteSize() > MOST_BYTES:
            raise ValueError("a reading is past the limit of 1 MiB")
        copy = deepcopy(reading)
        if self._compact_scans and copy.HasField("scan"):
            pack(copy.scan)
        with self._changed:
            if self._refusal:
                raise self._refusal
            # A pose is in the version that the program has been told of, whatever the server is on by then.
            if copy.HasField("pose_reset") and self._outbox.answered >= self._last_jump:
                _stamp(copy.pose_reset, self._latest_frame)
            batch = self._outbox.filling
            if not batch.readings:
                self._seal_at = time.monotonic() + BATCH_PERIOD_S
            self._local.add_reading(copy)
            self._outbox.add(copy)
            if copy.WhichOneof("data") in ("scan", "sightings", "fix") or len(batch.readings) >= BATCH_READINGS:
                self._outbox.seal()
            if self._outbox.filling.size >= MOST_BYTES:
                self._outbox.seal()
            self._shed += self._outbox.shed(self._buffer_bytes)
            if len(self._outbox.filling.readings) <= 1:  # A batch has ended, or begun.
                self._changed.notify_all()

    def change_map(self, map_id: str, pose: PoseReset | None = None, map_version: int = 0) -> None:
        """With no pose, the whole map is searched. A map that the server lacks ends the stream for good, unless
        there is an `on_change_refused`.

        Like the next four, it is queued behind the readings so far, and is made exactly once. The odom pose and
        all that was learned of the robot carry on."""
        with self._changed:
            self._change(api.Change(map=api.ChangeMap(map_id=map_id, map_version=map_version, pose=pose)))
            self._has_map, self._build_map_id = bool(map_id), ""
            self._local_frame = PoseFrame(map_id, map_version)
            self._jump(pose)

    def start_mapping(self, map_id: str, pose: PoseReset | None = None) -> None:
        """Adds to the map's draft, which an admin's token starts if there is none. `pose` is on the map that the
        draft extends. Once the draft is finished, the robot localizes on the result."""
        with self._changed:
            self._change(api.Change(start_mapping=api.StartMapping(map_id=map_id, pose=pose)))
            if map_id != self._build_map_id or pose is not None:
                self._has_map, self._build_map_id = False, map_id
                self._local_frame = PoseFrame()
                self._jump(pose)

    def stop_mapping(self) -> None:
        """The robot adds no more, and finds its way on the draft."""
        with self._changed:
            self._change(api.Change(stop_mapping=api.StopMapping()))

    def search_again(self) -> None:
        """Gives up the pose, and searches the whole map."""
        with self._changed:
            self._change(api.Change(search=api.SearchAgain()))
            self._jump(None)

    def add_lidar(self, lidar: Lidar) -> int:
        """Returns the index for its scans. A robot that described no lidar has one at its centre."""
        with self._changed:
            if self._lidars >= MOST_LIDARS:
                raise ValueError(f"a robot has at most {MOST_LIDARS} lidars")
            self._change(api.Change(lidar=lidar))
            self._lidars += 1
            return self._lidars - 1

    def await_open(self, timeout_s: float = 10) -> None:
        self._await(lambda: self._trouble is None, timeout_s)

    def flush(self, timeout_s: float = 30) -> None:
        """Waits until all readings so far are applied, and their callbacks have returned."""
        last = self._seal()
        self._await(lambda: self._outbox.answered >= last, timeout_s)

    def await_durable(self, timeout_s: float = 30) -> None:
        """The same, and until they are in the server's store."""
        with self._changed:
            last = self._wants_durable = self._seal()
        self._await(lambda: min(self._outbox.answered, self._durable) >= last, timeout_s)

    def close(self) -> None:
        """Hangs up at once; flush first to lose nothing. The session stays on the server."""
        with self._changed:
            self._refusal = self._refusal or RumboError("CANCELLED", "the client is closed")
            self._changed.notify_all()
            self._channel.close()
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def _change(self, change: api.Change) -> None:
        if self._refusal:
            raise self._refusal
        change.may_be_refused = self._on_change_refused is not None
        self._outbox.add_change(change)
        self._last_change = self._outbox.filling.sequence - 1
        self._changed.notify_all()

    def _jump(self, pose: PoseReset | None) -> None:
        self._last_jump = self._outbox.filling.sequence - 1
        self._local.jump(self._has_map, pose)

    def _seal(self) -> int:
        with self._changed:
            self._outbox.seal()
            self._changed.notify_all()
            return self._outbox.filling.sequence - 1

    def _await(self, done: Callable[[], bool], timeout_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: done() or self._refusal is not None, timeout_s)
            if not done():
                cause = self._trouble or "the server or its store is not keeping up"
                raise self._refusal or RumboError("DEADLINE_EXCEEDED", f"at {self._endpoint.address}: {cause}")

    def _run(self) -> None:
        told = ""
        stream = _Stream(opened=True)
        while True:
            # gRPC attends to a new connection only every 5 s, unless a call waits for it. Such a call gives no cause.
            stream = _Stream(waits=not stream.opened)
            trouble = RumboError("UNAVAILABLE", "the stream ended")
            try:
                for response in self._connect(stream):
                    self._take(response, stream)
            except grpc.RpcError as error:
                trouble = error_of(error)
            except RumboError as error:
                trouble = error
            with self._changed:
                was_closed = self._refusal is not None
                stream.ended = True
                self._trouble = trouble
                self._refusal = self._refusal or (None if trouble.code in TRANSIENT else trouble)
                self._changed.notify_all()
            if not was_closed and (stream.opened or trouble.code != told):
                told = trouble.code
                _call(self._on_connection, trouble)
            # A random part keeps robots from coming back all at once, or in a balancer's own rhythm.
            delay_s = random.uniform(0.5, 1.5) * (1 if trouble.code == "RESOURCE_EXHAUSTED" else 0.1)
            with self._changed:
                if self._changed.wait_for(lambda: self._refusal, delay_s):
                    return
                # This connection may lead to the replica that has just said no. A new one may reach another.
                self._channel.close()
                self._channel = make_channel(self._endpoint)

    def _connect(self, stream: _Stream) -> Any:
        with self._changed:
            if self._refusal:
                return []
            call = self._channel.stream_stream("/rumbo.v1.LocalizationService/Localize",
                                               api.LocalizeRequest.SerializeToString, api.LocalizeResponse.FromString)
            requests = self._requests(api.LocalizeRequest(open=self._fallback()), stream)
            return call(requests, metadata=metadata_of(self._endpoint), wait_for_ready=stream.waits)

    def _requests(self, first: api.LocalizeRequest, stream: _Stream) -> Iterator[api.LocalizeRequest]:
        request: api.LocalizeRequest | None = first
        while request is not None:
            yield request
            request = self._next_request(stream)

    def _next_request(self, stream: _Stream) -> api.LocalizeRequest | None:
        poll_at = time.monotonic() + BATCH_PERIOD_S / 2
        with self._changed:
            while not stream.ended:
                if time.monotonic() >= self._seal_at:
                    self._outbox.seal()
                if stream.opened and (batch := self._outbox.next()):
                    is_plain = self._compact_scans and not stream.takes_packed
                    readings = list(map(plain, batch.readings)) if is_plain else batch.readings
                    return api.LocalizeRequest(batch=api.Batch(
                        sequence=batch.sequence, readings=readings, answered_sequence=self._outbox.answered,
                        change=batch.change))
                if stream.opened and self._durable < self._wants_durable and time.monotonic() >= poll_at:
                    return api.LocalizeRequest(poll=api.Poll())
                waits_s = [self._seal_at - time.monotonic()] if self._outbox.filling.readings else []
                waits_s += [BATCH_PERIOD_S / 4] if self._durable < self._wants_durable else []
                self._changed.wait(min(waits_s, default=None))
        return None

    def _take(self, response: api.LocalizeResponse, stream: _Stream) -> None:
        with self._changed:
            change = self._outbox.change_in(response.batch_sequence)
            if change is not None and not response.HasField("changed"):
                raise RumboError("UNIMPLEMENTED", "the server is too old to change a running session")
            if response.HasField("opened") and self._open.build_map_id and not response.HasField("map_id"):
                raise RumboError("UNIMPLEMENTED", "the server is too old to build a map")
            if response.changed.refusal_code:
                self._outbox.drop_change(response.batch_sequence)
            elif change is not None and change.HasField("map") and not change.map.map_version:
                change.map.map_version = response.changed.map_version  # So that it does the same if sent again.
                change.map.follow_latest_map = True
        # A server that went back to a checkpoint answers some batches a second time.
        if response.batch_sequence > self._outbox.answered:
            if change is not None and response.changed.refusal_code:
                code = next(each.name for each in grpc.StatusCode if each.value[0] == response.changed.refusal_code)
                _call(self._on_change_refused, change, RumboError(code, response.changed.refusal))
            elif change is not None:
                _apply(change, self._changed_open)
                _call(self._on_change, deepcopy(change))
            self._changed_open.map_version = response.map_version or self._changed_open.map_version
            self._deliver(response, self._follow(response))
        with self._changed:
            if response.HasField("opened"):
                self._begin(response)
                stream.opened, stream.takes_packed = True, response.opened.compact_scans
            self._outbox.answer(response.batch_sequence)
            self._durable = response.durable_sequence
            self._outbox.release(self._durable)
            self._changed.notify_all()
        if response.HasField("opened"):
            _call(self._on_connection, None)

    def _fallback(self) -> api.Open:
        """With no session to resume, this one is run again if all its readings are still here. After that, a
        new one starts from the last estimate."""
        starts_anew = self._outbox.released > self._began_after
        message = deepcopy(self._changed_open if starts_anew else self._open)
        message.released_sequence = self._outbox.released
        if starts_anew:
            message.last_estimate.CopyFrom(self._latest or estimates.Estimate())
            message.ClearField("start")
            latest = message.last_estimate
            # A pose that is in doubt must not come back as a sure one.
            if is_localized(latest) if self._latest_frame.map_digest else latest.status in HAS_POSE:
                message.start.CopyFrom(PoseReset(pose=latest.pose, covariance=latest.covariance))
                _stamp(message.start, self._latest_frame)
        return message

    def _begin(self, response: api.LocalizeResponse) -> None:
        resumed, answered = response.opened.resumed, self._outbox.answered
        if not resumed and self._outbox.released > self._began_after:
            self._open = self._fallback()
            self._began_after = answered
            self._outbox.release(answered)
        if not resumed and self._began_after:  # The epochs of release 0.1 start over.
            self._epoch_offset = 0 if response.opened.carried_on else self._open.last_estimate.epoch + 1
        self._outbox.rewind(min(response.applied_sequence, answered) if resumed else self._began_after)
        if response.applied_sequence == answered == 0:  # No change has been made.
            if self._open.HasField("start"):
                version = self._open.map_version or response.map_version
                digest = response.map_digest if version == response.map_version else 0
                _stamp(self._open.start, PoseFrame("", version, None, digest))
            if not self._open.map_version:
                self._open.follow_latest_map = self._changed_open.follow_latest_map = True
            self._open.map_version = self._changed_open.map_version = response.opened.map_version
        self._trouble = None

    def _follow(self, response: api.LocalizeResponse) -> PoseFrame:
        """The server may have moved the robot, as when a draft has ended."""
        known = self._changed_open
        frame = PoseFrame(response.map_id if response.HasField("map_id") else known.map_id, response.map_version,
                          response.mapping if response.HasField("mapping") else None, response.map_digest)
        with self._changed:
            if (known.map_id, known.build_map_id) != (frame.map_id, response.mapping.map_id):
                known.map_id, known.build_map_id = frame.map_id, response.mapping.map_id
                known.map_version, known.follow_latest_map = frame.map_version, True
            if response.batch_sequence >= self._last_change:
                self._has_map, self._build_map_id = bool(known.map_id), known.build_map_id
        if self._frame is None or (frame, frame.map_digest) != (self._frame, self._frame.map_digest):
            self._frame = frame
            _call(self._on_frame, frame)
        return frame

    def _deliver(self, response: api.LocalizeResponse, frame: PoseFrame) -> None:
        with self._changed:
            shed, self._shed = self._shed, 0
        if shed:
            _call(self._on_notice, api.Notice(reason=api.NOTICE_REASON_OVER_LIMIT, dropped=True, count=shed,
                                              detail="the client's buffer_bytes overflowed; scans went first"))
        for notice in response.notices:
            _call(self._on_notice, notice)
        for estimate in response.estimates:
            estimate.epoch += self._epoch_offset
            with self._changed:
                self._latest, self._latest_frame = estimate, frame
                if response.batch_sequence >= self._last_jump and self._local.add_estimate(estimate):
                    self._local_frame = frame
            _call(self._on_estimate, estimate)
        if response.HasField("station"):
            _call(self._on_station, response.station)


def _stamp(pose: PoseReset, frame: PoseFrame) -> None:
    if not pose.map_version:
        pose.map_version, pose.map_digest = frame.map_version, frame.map_digest


def _apply(change: api.Change, message: api.Open) -> None:
    if change.HasField("map"):
        message.map_id, message.map_version = change.map.map_id, change.map.map_version
        message.follow_latest_map = change.map.follow_latest_map or not change.map.map_version
        message.build_map_id = ""
    if change.HasField("start_mapping"):
        message.map_id, message.map_version, message.build_map_id = "", 0, change.start_mapping.map_id
    if change.HasField("start_mapping") or change.HasField("stop_mapping"):
        message.mapping_stopped = change.HasField("stop_mapping")
    if change.HasField("lidar"):
        message.robot.lidars.extend([change.lidar] if message.robot.lidars else [Lidar(), change.lidar])


def _call(callback: Callable[..., object] | None, *values: object) -> None:
    try:
        if callback:
            callback(*values)
    except Exception:  # The robot's session must outlive a fault in its callback.
        logging.getLogger("rumbo").exception("a callback failed")
