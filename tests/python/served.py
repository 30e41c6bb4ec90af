"""The real server, which $RUMBO_SERVER names, with the example's room."""
import os
import subprocess
import tempfile
import unittest

import robot as example
import rumbo

START = rumbo.PoseReset(pose=rumbo.Pose(x_m=1, y_m=2))


class Served(unittest.TestCase):
    def setUp(self):
        self.folder = self.enterContext(tempfile.TemporaryDirectory())
        self.address = "127.0.0.1:0"
        self.start()
        self.endpoint = rumbo.Endpoint(self.address)
        self.fleet = self.enterContext(rumbo.FleetClient(self.endpoint))
        self.fleet.put_map("room", example.room())

    def start(self, *flags):
        self.server = self.enterContext(subprocess.Popen(
            [os.environ["RUMBO_SERVER"], "--listen", self.address, "--http", "127.0.0.1:0", "--record-mb", "1",
             "--store", f"sqlite:{self.folder}/rumbo.db", *flags], stderr=subprocess.PIPE, text=True))
        self.addCleanup(self.server.kill)
        self.address = next(line for line in self.server.stderr if "serving gRPC" in line).split()[-1]
        self.http = next(line for line in self.server.stderr if "serving HTTP" in line).split()[-1]

    def kill(self):
        self.server.kill()
        self.server.wait()

    def robot(self, name="robot", **options):
        return self.enterContext(rumbo.RobotClient(self.endpoint, name, map_id="room", start=START, **options))

    def drive(self, robot, steps):
        for step in steps:
            for reading in example.readings(step):
                robot.send(reading)
