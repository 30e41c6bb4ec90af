"""The fleet and map calls."""
from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from ._site_calls import SiteCalls
from .v1 import draft_service_pb2 as drafts
from .v1 import fleet_service_pb2 as fleet
from .v1 import map_service_pb2 as maps
from .v1.estimate_pb2 import Estimate
from .v1.reading_pb2 import PoseReset

CHUNK_BYTES = 1 << 20
MapDescription = maps.DescribeMapResponse
PoseChanges = fleet.WatchPosesResponse


@dataclass
class Map:
    """Any of a grid, landmarks and a georeference.

    `cells` goes row by row from y = 0: 0 is unknown, 1 free and 2 occupied.
    """

    grid: maps.GridGeometry | None = None
    cells: bytes = b""
    landmarks: list[maps.Landmark] = field(default_factory=list)
    error_m: float = 0  # If known, the sigma by which the grid misplaces a robot.
    georeference: maps.Georeference | None = None
    faces: list[maps.WallFace] = field(default_factory=list)  # The grid's walls, finer than a cell.
    zones: list[maps.Zone] = field(default_factory=list)
    stations: list[maps.Station] = field(default_factory=list)
    weights: dict[int, int] = field(default_factory=dict)  # By a wall's index in `cells`: its percent of lasting.

    def occupied_crc32(self) -> int:
        """For comparing it with `FleetClient.describe_map`."""
        return zlib.crc32(self.cells.translate(bytes(cell == 2 for cell in range(256))))


def _joined(chunks: list[maps.MapChunk]) -> Map:
    head = chunks[0]
    return Map(head.grid if head.HasField("grid") else None, b"".join(chunk.cells for chunk in chunks),
               [landmark for chunk in chunks for landmark in chunk.landmarks], head.error_m,
               head.georeference if head.HasField("georeference") else None, list(head.faces), list(head.zones),
               list(head.stations), dict(zip(accumulate(head.weight_steps), head.weight_percents)))


class FleetClient(SiteCalls):
    """Each call blocks until it is done, and raises RumboError if it fails. Thread-safe."""

    def __enter__(self) -> "FleetClient":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def list_sessions(self) -> list[fleet.Session]:
        sessions: list[fleet.Session] = []
        request = fleet.ListSessionsRequest()
        while True:
            page = self._ask("FleetService/ListSessions", fleet.ListSessionsResponse, request)
            sessions += page.sessions
            request.page_token = page.next_page_token
            if not request.page_token:
                return sessions

    def get_session(self, robot_id: str) -> fleet.Session:
        request = fleet.GetSessionRequest(robot_id=robot_id)
        return self._ask("FleetService/GetSession", fleet.GetSessionResponse, request).session

    def close_session(self, robot_id: str) -> None:
        self._ask("FleetService/CloseSession", fleet.CloseSessionResponse, fleet.CloseSessionRequest(robot_id=robot_id))

    def set_pose(self, robot_id: str, pose: PoseReset, map_id: str = "") -> Estimate:
        """With a `map_id`, it fails unless the robot is on that map."""
        request = fleet.SetPoseRequest(robot_id=robot_id, pose=pose, map_id=map_id)
        return self._ask("FleetService/SetPose", fleet.SetPoseResponse, request).estimate

    def move_robot(self, robot_id: str, map_id: str, pose: PoseReset | None = None) -> fleet.Session:
        """With no pose, the whole of the other map is searched."""
        request = fleet.MoveRobotRequest(robot_id=robot_id, map_id=map_id, pose=pose)
        return self._ask("FleetService/MoveRobot", fleet.MoveRobotResponse, request).session

    def watch_poses(self, robot_ids: Sequence[str] = (), period_s: float = 0.1) -> Iterator[PoseChanges]:
        """Yields every robot's latest estimate, and then those that change. It has no timeout."""
        if isinstance(robot_ids, str):
            raise TypeError("robot_ids is a list of ids, not one id")
        request = fleet.WatchPosesRequest(robot_ids=robot_ids, period_s=period_s)
        return self._call("FleetService/WatchPoses", PoseChanges, iter([request]), None)

    def get_recording(self, robot_id: str) -> bytes:
        """The content of a file that `rumbo replay` takes."""
        return self.get_incident("", robot_id)

    def get_incident(self, incident_id: str, robot_id: str = "") -> bytes:
        """The same of an event's incident. Only a robot's own token needs the `robot_id`."""
        request = fleet.GetRecordingRequest(robot_id=robot_id, incident_id=incident_id)
        parts = self._call("FleetService/GetRecording", fleet.GetRecordingResponse, iter([request]), self._timeout_s)
        return b"".join(part.data for part in parts)

    def list_events(self, robot_id: str = "", kinds: Sequence[fleet.EventKind] = (),
                    limit: int = 100) -> list[fleet.Event]:
        """The latest, oldest first."""
        request = fleet.ListEventsRequest(robot_id=robot_id, kinds=kinds, limit=limit)
        return list(self._ask("FleetService/ListEvents", fleet.ListEventsResponse, request).events)

    def drain(self) -> int:
        """Of the one replica at this address. Returns how many robots it let go."""
        return int(self._ask("FleetService/Drain", fleet.DrainResponse, fleet.DrainRequest()).robots)

    def undrain(self) -> None:
        self._ask("FleetService/Drain", fleet.DrainResponse, fleet.DrainRequest(undo=True))

    def put_map(self, map_id: str, content: Map, *, note: str = "", hold_back: bool = False,
                if_version: int | None = None) -> maps.MapInfo:
        """With `if_version`, it fails unless that is the latest, or zero for a new map."""
        if hold_back or if_version is not None:
            self._check_knows_sites()
        return self._upload(content, maps.PutMapRequest(
            map_id=map_id, if_version=if_version, options=maps.VersionOptions(note=note, hold_back=hold_back)))

    def put_map_by_content(self, content: Map) -> maps.MapInfo:
        """The server makes the id from the content. A robot's token may do this, and `describe_map`."""
        return self._upload(content, maps.PutMapRequest(id_from_content=True))

    def describe_map(self, map_id: str, version: int = 0) -> MapDescription:
        request = maps.DescribeMapRequest(map_id=map_id, version=version)
        return self._ask("MapService/DescribeMap", MapDescription, request)

    def get_map(self, map_id: str, version: int = 0) -> Map:
        """Version zero is the latest."""
        request = maps.GetMapRequest(map_id=map_id, version=version)
        parts = self._call("MapService/GetMap", maps.GetMapResponse, iter([request]), self._timeout_s)
        return _joined([part.chunk for part in parts])

    def list_maps(self) -> list[maps.MapInfo]:
        return list(self._ask("MapService/ListMaps", maps.ListMapsResponse, maps.ListMapsRequest()).maps)

    def delete_map(self, map_id: str) -> None:
        self._ask("MapService/DeleteMap", maps.DeleteMapResponse, maps.DeleteMapRequest(map_id=map_id))

    def list_map_versions(self, map_id: str) -> list[int]:
        request = maps.ListMapVersionsRequest(map_id=map_id)
        return list(self._ask("MapService/ListMapVersions", maps.ListMapVersionsResponse, request).versions)

    def revert_map(self, map_id: str, version: int, note: str = "") -> maps.MapInfo:
        """Adds a version with the content of an earlier one, or publishes one that was held back."""
        request = maps.RevertMapRequest(map_id=map_id, version=version, note=note)
        return self._ask("MapService/RevertMap", maps.RevertMapResponse, request).map

    def delete_map_version(self, map_id: str, version: int) -> None:
        request = maps.DeleteMapVersionRequest(map_id=map_id, version=version)
        self._ask("MapService/DeleteMapVersion", maps.DeleteMapVersionResponse, request)

    def get_map_changes(self, map_id: str) -> maps.GetMapChangesResponse:
        request = maps.GetMapChangesRequest(map_id=map_id)
        return self._ask("MapService/GetMapChanges", maps.GetMapChangesResponse, request)

    def accept_map_changes(self, map_id: str, version: int = 0) -> maps.MapInfo:
        """With a version, it fails unless that is still the latest."""
        return self.accept_places(map_id, (), version)

    def start_draft(self, map_id: str, robot_ids: Sequence[str] = (), *, base_map_id: str = "", base_version: int = 0,
                    blank: bool = False, resolution_m: float = 0) -> drafts.Draft:
        """It extends the map's latest version, unless it is `blank` or has another base."""
        if isinstance(robot_ids, str):
            raise TypeError("robot_ids is a list of ids, not one id")
        request = drafts.StartDraftRequest(map_id=map_id, robot_ids=robot_ids, base_map_id=base_map_id,
                                           base_version=base_version, blank=blank, resolution_m=resolution_m)
        return self._ask("DraftService/StartDraft", drafts.StartDraftResponse, request).draft

    def list_drafts(self) -> list[drafts.Draft]:
        return list(self._ask("DraftService/ListDrafts", drafts.ListDraftsResponse, drafts.ListDraftsRequest()).drafts)

    def get_draft(self, map_id: str, frame: str = "", *, summary_only: bool = False, known_revision: int = 0,
                  refined: bool = False) -> tuple[drafts.DraftView, Map]:
        """A `refined` one is the map that finishing would make now, and has no timeout."""
        request = drafts.GetDraftRequest(map_id=map_id, frame=frame, summary_only=summary_only,
                                         known_revision=known_revision, refined=refined)
        parts = list(self._call("DraftService/GetDraft", drafts.GetDraftResponse, iter([request]),
                                None if refined else self._timeout_s))
        return parts[0].view, _joined([part.chunk for part in parts])

    def finish_draft(self, map_id: str) -> drafts.FinishDraftResponse:
        """It has no timeout."""
        request = drafts.FinishDraftRequest(map_id=map_id)
        (response,) = self._call("DraftService/FinishDraft", drafts.FinishDraftResponse, iter([request]), None)
        return response

    def discard_draft(self, map_id: str) -> None:
        self._ask("DraftService/DiscardDraft", drafts.DiscardDraftResponse, drafts.DiscardDraftRequest(map_id=map_id))

    def _upload(self, content: Map, head: maps.PutMapRequest) -> maps.MapInfo:
        weighed = sorted(content.weights)
        head.chunk.CopyFrom(maps.MapChunk(
            grid=content.grid, landmarks=content.landmarks, error_m=content.error_m, georeference=content.georeference,
            faces=content.faces, zones=content.zones, stations=content.stations,
            weight_steps=[cell - before for before, cell in zip([0, *weighed], weighed)],
            weight_percents=bytes(content.weights[cell] for cell in weighed)))
        requests = [head]
        requests += (maps.PutMapRequest(chunk=maps.MapChunk(cells=content.cells[first:first + CHUNK_BYTES]))
                     for first in range(0, len(content.cells), CHUNK_BYTES))
        return self._ask("MapService/PutMap", maps.PutMapResponse, *requests).map
