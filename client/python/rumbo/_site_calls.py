"""The calls that commission a site. site_service.proto describes them."""
from __future__ import annotations

from collections.abc import Sequence

from ._calls import Calls
from ._endpoint import RumboError
from .v1 import map_service_pb2 as maps
from .v1 import site_service_pb2 as site


class SiteCalls(Calls):
    """These need a server of release 0.3."""

    def edit_map(self, map_id: str, edits: Sequence[site.MapEdit], version: int = 0, *, note: str = "",
                 hold_back: bool = False) -> maps.MapInfo:
        """Makes all the edits in one new version, or none. `version` is the one that they were meant for."""
        request = site.EditMapRequest(map_id=map_id, version=version, edits=edits,
                                      options=maps.VersionOptions(note=note, hold_back=hold_back))
        return self._ask("SiteService/EditMap", site.EditMapResponse, request).map

    def teach_station(self, robot_id: str, name: str, *, map_id: str = "", note: str = "",
                      hold_back: bool = False) -> site.TeachStationResponse:
        """The robot must be TRACKING, and stand for 3 s."""
        request = site.TeachStationRequest(robot_id=robot_id, name=name, map_id=map_id,
                                           options=maps.VersionOptions(note=note, hold_back=hold_back))
        return self._ask("SiteService/TeachStation", site.TeachStationResponse, request)

    def get_map_history(self, map_id: str) -> list[maps.MapInfo]:
        """Each version, with its time, author and note."""
        request = maps.ListMapVersionsRequest(map_id=map_id)
        listed = self._ask("MapService/ListMapVersions", maps.ListMapVersionsResponse, request)
        return list(listed.infos) or [maps.MapInfo(map_id=map_id, version=each) for each in listed.versions]

    def compare_maps(self, map_id: str, version: int = 0, old_version: int = 0) -> site.CompareMapsResponse:
        """By default the latest, with the one that it was made from."""
        request = site.CompareMapsRequest(map_id=map_id, version=version, old_version=old_version)
        return self._ask("SiteService/CompareMaps", site.CompareMapsResponse, request)

    def rehearse_map(self, map_id: str, version: int = 0) -> site.Rehearsal:
        """Fits the fleet's recent scans, and the stations' views, to that version and to the latest."""
        request = site.RehearseMapRequest(map_id=map_id, version=version)
        return self._ask("SiteService/RehearseMap", site.RehearseMapResponse, request).rehearsal

    def get_map_policy(self, map_id: str) -> site.MapPolicy:
        """What is accepted automatically, and which robots try a version."""
        request = site.GetMapPolicyRequest(map_id=map_id)
        return self._ask("SiteService/GetMapPolicy", site.GetMapPolicyResponse, request).policy

    def set_map_policy(self, map_id: str, change: site.MapPolicy) -> site.MapPolicy:
        """A part that is absent stays as it is."""
        request = site.SetMapPolicyRequest(map_id=map_id, policy=change)
        return self._ask("SiteService/SetMapPolicy", site.SetMapPolicyResponse, request).policy

    def accept_places(self, map_id: str, place_ids: Sequence[int], version: int = 0, *, note: str = "",
                      hold_back: bool = False) -> maps.MapInfo:
        """Draws those of `get_map_changes` into a new version. With no ids, all."""
        if place_ids or hold_back:
            self._check_knows_sites()
        request = maps.AcceptMapChangesRequest(map_id=map_id, version=version, place_ids=place_ids,
                                               options=maps.VersionOptions(note=note, hold_back=hold_back))
        return self._ask("MapService/AcceptMapChanges", maps.AcceptMapChangesResponse, request).map

    def dismiss_places(self, map_id: str, place_ids: Sequence[int]) -> None:
        """Takes them off the list of changes, until they are as mapped again."""
        request = site.DismissMapChangesRequest(map_id=map_id, place_ids=place_ids)
        self._ask("SiteService/DismissMapChanges", site.DismissMapChangesResponse, request)

    def get_map_quality(self, map_id: str, version: int = 0,
                        lidar: site.LidarKind | None = None) -> site.GetMapQualityResponse:
        """How well that lidar can do at each place, and how well the fleet has done."""
        request = site.GetMapQualityRequest(map_id=map_id, version=version, lidar=lidar)
        return self._ask("SiteService/GetMapQuality", site.GetMapQualityResponse, request)

    def get_acceptance_report(self, map_id: str, tolerance_m: float = 0, tolerance_rad: float = 0,
                              surveyed: Sequence[site.SurveyedArrival] = (),
                              lidar: site.LidarKind | None = None) -> str:
        """A page of HTML. The tolerances are by default 10 mm and one degree."""
        request = site.GetAcceptanceReportRequest(map_id=map_id, tolerance_m=tolerance_m, tolerance_rad=tolerance_rad,
                                                  surveyed=surveyed, lidar=lidar)
        return str(self._ask("SiteService/GetAcceptanceReport", site.GetAcceptanceReportResponse, request).html)

    def reset_survey(self, map_id: str) -> None:
        """Forgets what the fleet has measured on the map."""
        self._ask("SiteService/ResetSurvey", site.ResetSurveyResponse, site.ResetSurveyRequest(map_id=map_id))

    def _check_knows_sites(self) -> None:
        """An older server would ignore what it does not know, and change the map for all."""
        try:
            self.get_map_policy("")
        except RumboError as error:
            if error.code == "UNIMPLEMENTED":
                raise RumboError(error.code, "the server is too old to hold a version back, or to choose among "
                                 "changes") from None
