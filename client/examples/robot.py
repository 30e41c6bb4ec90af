"""A robot drives down a room that it can see with a lidar: python3 robot.py [HOST:PORT]"""
import math
import sys

import rumbo

WIDTH, HEIGHT, CELL_M = 161, 101, 0.05  # The walls are the centres of the outermost cells: 8 m by 5 m.


def room() -> rumbo.Map:
    cells = bytes(1 if 0 < x < WIDTH - 1 and 0 < y < HEIGHT - 1 else 2 for y in range(HEIGHT) for x in range(WIDTH))
    origin = rumbo.Pose(x_m=-CELL_M / 2, y_m=-CELL_M / 2)
    return rumbo.Map(rumbo.GridGeometry(width=WIDTH, height=HEIGHT, resolution_m=CELL_M, origin=origin), cells)


def scan_at(x: float, y: float) -> rumbo.Scan:
    def range_m(angle: float) -> float:
        c, s = math.cos(angle), math.sin(angle)
        return min(((8 if c > 0 else 0) - x) / c, ((5 if s > 0 else 0) - y) / s)

    return rumbo.Scan(angle_min_rad=0.01, angle_increment_rad=math.tau / 180, range_max_m=12,
                      ranges_m=[range_m(0.01 + i * math.tau / 180) for i in range(180)])


def readings(step: int) -> list[rumbo.Reading]:
    """The robot moves 5 cm a step from (1, 2), and its odometry counts 4% too much."""
    stamp_ns = (step + 1) * 100_000_000
    return [rumbo.Reading(stamp_ns=stamp_ns, odometry_pose=rumbo.Pose(x_m=step * 0.052)),
            rumbo.Reading(stamp_ns=stamp_ns, scan=scan_at(1 + step * 0.05, 2))]


def main() -> None:
    endpoint = rumbo.Endpoint(sys.argv[1]) if len(sys.argv) > 1 else rumbo.Endpoint()
    with rumbo.FleetClient(endpoint) as fleet:
        fleet.put_map("room", room())
    start = rumbo.PoseReset(pose=rumbo.Pose(x_m=1, y_m=2))
    with rumbo.RobotClient(endpoint, "python", map_id="room", start=start, on_notice=print) as robot:
        for step in range(101):
            for reading in readings(step):
                robot.send(reading)
        robot.flush()
        if estimate := robot.latest_estimate:
            print(f"{rumbo.TrackingStatus.Name(estimate.status)} at {estimate.pose.x_m:.1f}, {estimate.pose.y_m:.1f}")


if __name__ == "__main__":
    main()
