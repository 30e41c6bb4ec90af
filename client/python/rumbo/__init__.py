"""The client of Rumbo. The messages' fields are described in the .proto files of rumbo.v1."""
from . import vda5050
from ._endpoint import Endpoint, RumboError, Tls
from ._fleet_client import FleetClient, Map, MapDescription, PoseChanges
from ._robot_client import PoseFrame, RobotClient
from .v1.draft_service_pb2 import Draft, DraftView
from .v1.estimate_pb2 import Estimate, Mapping, StationPose, TrackingStatus
from .v1.fleet_service_pb2 import Diagnosis, Event, EventKind, RobotPose, Session
from .v1.geometry_pb2 import Covariance, EarthPoint, Pose, Position, Velocity
from .v1.localization_service_pb2 import Change, Notice, NoticeReason
from .v1.map_service_pb2 import Georeference, GridGeometry, Landmark, MapInfo, Station, Zone, ZoneKind
from .v1.reading_pb2 import Encoders, Fix, ImuSample, OdometryVelocity, PoseReset, Reading, Scan, Sighting, Sightings
from .v1.robot_pb2 import BeamFilter, Drive, DriveType, FixSensor, Imu, Lidar, Odometry, Robot, SightingSensor
from .v1.session_options_pb2 import SessionOptions
from .v1.site_service_pb2 import (Alignment, AutoAccept, LidarKind, MapEdit, MapPolicy, PointPair, Points, Rehearsal,
                                  SurveyedArrival, Trial)

__all__ = [
    "Alignment", "AutoAccept", "BeamFilter", "Change", "Covariance", "Diagnosis", "Draft", "DraftView", "Drive",
    "DriveType", "EarthPoint", "Encoders", "Endpoint", "Estimate", "Event", "EventKind", "Fix", "FixSensor",
    "FleetClient", "Georeference", "GridGeometry", "Imu", "ImuSample", "Landmark", "Lidar", "LidarKind", "Map",
    "MapDescription", "MapEdit", "MapInfo", "MapPolicy", "Mapping", "Notice", "NoticeReason", "Odometry",
    "OdometryVelocity", "PointPair", "Points", "Pose", "PoseChanges", "PoseFrame", "PoseReset", "Position", "Reading",
    "Rehearsal", "Robot", "RobotClient", "RobotPose", "RumboError", "Scan", "Session", "SessionOptions", "Sighting",
    "SightingSensor", "Sightings", "Station", "StationPose", "SurveyedArrival", "Tls", "TrackingStatus", "Trial",
    "Velocity", "Zone", "ZoneKind", "vda5050",
]
