"""ROS's occupancy grids as Rumbo's maps."""
from __future__ import annotations

import math

import rumbo
from rumbo.geometry import Pose2

# From a percentage, or -1, to unknown, free or occupied. The bounds are those of the map savers.
CELLS = bytes(1 if value <= 25 else 2 if 65 <= value <= 100 else 0 for value in range(256))
SAME_PLACE_M = 1e-3


def from_occupancy(width: int, height: int, resolution_m: float, origin: Pose2, occupancy: bytes) -> rumbo.Map:
    # The message has the resolution in single precision, which moves the far end of a large map.
    grid = rumbo.GridGeometry(width=width, height=height, resolution_m=float(f"{resolution_m:.7g}"),
                              origin=origin.message())
    return rumbo.Map(grid, occupancy.translate(CELLS))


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
