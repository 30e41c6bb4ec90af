"""ROS's occupancy grids as Rumbo's maps."""
from __future__ import annotations

import csv
import math

import rumbo
from rumbo.geometry import Pose2

from .settings import Settings

# From a percentage, or -1, to unknown, free or occupied. The bounds are those of the map savers.
CELLS = bytes(1 if value <= 25 else 2 if 65 <= value <= 100 else 0 for value in range(256))
SAME_PLACE_M = 1e-3
MOST_LANDMARKS = 100_000


def from_occupancy(width: int, height: int, resolution_m: float, origin: Pose2, occupancy: bytes) -> rumbo.Map:
    # The message has the resolution in single precision, which moves the far end of a large map.
    grid = rumbo.GridGeometry(width=width, height=height, resolution_m=float(f"{resolution_m:.7g}"),
                              origin=origin.message())
    return rumbo.Map(grid, occupancy.translate(CELLS))


def extras(settings: Settings) -> rumbo.Map:
    """What the parameters add to ROS's grid. Raises OSError or ValueError."""
    content = rumbo.Map(landmarks=_read_landmarks(settings.landmarks_file) if settings.landmarks_file else [])
    if math.isfinite(settings.map_latitude):
        content.georeference = rumbo.Georeference(yaw_rad=settings.map_yaw, origin=rumbo.EarthPoint(
            latitude_deg=settings.map_latitude, longitude_deg=settings.map_longitude, altitude_m=settings.map_altitude))
    return content


def _read_landmarks(path: str) -> list[rumbo.Landmark]:
    landmarks: list[rumbo.Landmark] = []
    with open(path, encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file)
        try:
            if not {"id", "x", "y"} <= set(rows.fieldnames or ()) <= {"id", "x", "y", "radius", "reflector"}:
                raise ValueError("the columns must be id,x,y and optionally radius,reflector")
            for row in rows:
                if None in row or len(landmarks) == MOST_LANDMARKS:
                    raise ValueError("too many cells, or too many landmarks")
                landmarks.append(rumbo.Landmark(id=int(row["id"]), x_m=float(row["x"]), y_m=float(row["y"]),
                                                radius_m=float(row.get("radius") or 0),
                                                is_reflector=float(row.get("reflector") or 0) == 1))
        except (csv.Error, TypeError, ValueError) as error:
            raise ValueError(f"{path}:{rows.line_num}: not as `rumbo maps get` writes landmarks: {error}") from None
    return landmarks


def difference(ours: rumbo.Map, theirs: rumbo.MapDescription) -> str:
    """Empty if they have the same walls in the same place."""
    a, b = ours.grid or rumbo.GridGeometry(), theirs.map.grid
    if (a.width, a.height) != (b.width, b.height):
        return f"it has {a.width} by {a.height} cells, and the server's {b.width} by {b.height}"
    for x, y in ((0, 0), (a.width, a.height)):
        here, there = (Pose2.of(grid.origin) @ Pose2(x * grid.resolution_m, y * grid.resolution_m) for grid in (a, b))
        if not math.hypot(here.x - there.x, here.y - there.y) <= SAME_PLACE_M:
            return "its origin or resolution is another"
    return "" if ours.occupied_crc32() == theirs.occupied_crc32 else "other cells are occupied"
