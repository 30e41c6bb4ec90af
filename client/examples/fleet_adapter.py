"""The three calls that an Open-RMF fleet adapter needs of a localizer: a position, a map's name, and a pose to set.

Run it with a server's address and a robot's id.
"""
from __future__ import annotations

import sys

import rumbo


class Localization:
    def __init__(self, fleet: rumbo.FleetClient) -> None:
        self._fleet = fleet

    def position(self, robot_name: str) -> list[float] | None:
        """[x, y, yaw], or None while it must not be driven on."""
        session = self._fleet.get_session(robot_name)
        if not session.connected or session.stale:
            return None
        fields = rumbo.vda5050.position(session.estimate, session.map_id, 3)
        pose = session.estimate.pose
        return [pose.x_m, pose.y_m, pose.yaw_rad] if fields and fields["localized"] else None

    def map(self, robot_name: str) -> str:
        """Name each map as RMF names its level."""
        return str(self._fleet.get_session(robot_name).map_id)

    def localize(self, robot_name: str, pose: list[float], map_name: str) -> bool:
        """As after a ride in a lift."""
        start = rumbo.PoseReset(pose=rumbo.Pose(x_m=pose[0], y_m=pose[1], yaw_rad=pose[2]))
        try:
            self._fleet.move_robot(robot_name, map_name, start)
        except rumbo.RumboError as error:
            print(error, file=sys.stderr)
            return False
        return True


if __name__ == "__main__":
    with rumbo.FleetClient(rumbo.Endpoint(sys.argv[1])) as client:
        localization = Localization(client)
        print(localization.map(sys.argv[2]), localization.position(sys.argv[2]))
