"""The log and the map of a robot that circles in a room, with a lidar of 1,081 beams at 40 Hz."""
import math
from pathlib import Path

HALF_WIDTH_M, HALF_HEIGHT_M, CELL_M = 6.025, 4.025, 0.05
START = "--start=0,-2,0"


def range_m(x: float, y: float, angle: float) -> float:
    along, across = math.cos(angle) or 1e-9, math.sin(angle) or 1e-9
    return min((math.copysign(HALF_WIDTH_M, along) - x) / along, (math.copysign(HALF_HEIGHT_M, across) - y) / across)


def write(folder: Path, seconds: int) -> None:
    folder.mkdir()
    width, height = 242, 162
    cells = bytes(0 if x in (0, width - 1) or y in (0, height - 1) else 254
                  for y in range(height) for x in range(width))
    (folder / "map.pgm").write_bytes(f"P5 {width} {height} 255\n".encode() + cells)
    (folder / "map.yaml").write_text(f"image: map.pgm\nresolution: {CELL_M}\norigin: [-6.05, -4.05, 0]\n")
    first, step = math.radians(-135), math.radians(0.25)
    poses = ["t,x,y,yaw"]
    scans = ["t,angle_min,angle_increment,range_min,range_max,ranges"]
    for i in range(40 * seconds):
        stamp, yaw = 1 + i / 40, 0.25 * i / 40
        x, y = 2 * math.sin(yaw), -2 * math.cos(yaw)
        poses.append(f"{stamp},{x},{y},{yaw}")
        ranges = ",".join(f"{range_m(x, y, yaw + first + beam * step):.3f}" for beam in range(1081))
        scans.append(f"{stamp},{first},{step},0.1,30,{ranges}")
    (folder / "odometry.csv").write_text("\n".join(poses) + "\n")
    (folder / "scans.csv").write_text("\n".join(scans) + "\n")
