"""Builds the Dockerfile, and uses both compose files as an operator would. Run it with `./run deploy-test`."""
import csv
import json
import math
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

import room
from images import stand_in
from stack import LOCAL, Stack, eventually, query, run

SERVER = ["--server", "127.0.0.1:50051"]
ROBOTS = 50


class AnyStack:
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.stack = Stack(self.FILE, self.folder)
        self.addCleanup(self.stack.compose, "down", "--volumes", "--remove-orphans")
        self.stack.up()

    def sessions(self):
        return {session["robot_id"]: session for session in json.loads(self.stack.rumbo("sessions", "list", "--json"))}

    def exec(self, service, *words):
        return run("docker", "exec", self.stack.container(service), *words)

    def demo_tracks(self):
        fleet = [session for name, session in self.sessions().items() if name.startswith("demo-")]
        return len(fleet) > 1 and all(one["connected"] and one["estimate"]["status"] == "TRACKING" for one in fleet)

    def test_it_localizes_is_scraped_stops_at_once_and_keeps_its_state(self):
        eventually("the demo fleet", self.demo_tracks)
        room.write(self.folder / "room", 15)
        self.stack.rumbo("maps", "put", "room", "--map", "room/map.yaml")
        self.stack.rumbo("replay", "room", *SERVER, "--map-id", "room", "--id", "dense", "--rate", "1", room.START,
                         "--out", "dense.csv")
        score = json.loads(self.stack.rumbo("eval", "dense.csv", "room/odometry.csv", "--json"))
        self.assertLess(score["position_m"]["rms"], 0.03)
        eventually("all to be saved", lambda: (dense := self.sessions()["dense"])["durable_sequence"]
                   == dense["applied_sequence"])
        before = self.sessions()["dense"]
        self.assertEqual((before["estimate"]["status"], before["readings_applied"]), ("TRACKING", 1200))
        eventually("Prometheus", lambda: query("up") == [1] * len(self.REPLICAS))
        self.assertEqual(sum(query("rumbo_store_failures_total")), 0)
        self.assertIn(b"<title>Rumbo", LOCAL.open("http://127.0.0.1:8080").read())
        self.exec(self.REPLICAS[0], "test", "-s", "/etc/ssl/certs/ca-certificates.crt")

        # Each by itself, with robots still connected.
        for service in ["rumbo"] + [name for name in self.stack.services if name != "rumbo"]:
            began = time.monotonic()
            run("docker", "stop", self.stack.container(service))
            self.assertLess(time.monotonic() - began, 5, service)
        self.stack.up()
        began = time.monotonic()
        self.stack.compose("stop")
        print(f"the whole stack stopped in {time.monotonic() - began:.1f} s", end=" ", flush=True)
        self.stack.compose("down")
        self.stack.up()
        self.assertEqual(self.sessions()["dense"]["estimate"], before["estimate"])
        self.stack.rumbo("sessions", "recording", "dense", "--out", "dense.rumbo")
        eventually("the old samples", lambda: query('max_over_time(rumbo_robot_has_pose{robot_id="dense"}[1h])'))
        eventually("the demo fleet", self.demo_tracks)

        # The manual's backup, into volumes that are new.
        with open(self.folder / "backup", "wb") as backup:
            subprocess.run(["docker", "exec", self.stack.container(self.REPLICAS[0]), "rumbo", "backup", "-"],
                           stdout=backup, stderr=subprocess.DEVNULL, check=True)
        self.stack.compose("down", "--volumes")
        self.stack.up()
        with open(self.folder / "backup", "rb") as backup:
            run("docker", "exec", "-i", self.stack.container(self.REPLICAS[0]), "rumbo", "restore", "-", stdin=backup)
        self.assertEqual(self.sessions()["dense"]["estimate"], before["estimate"])
        self.stack.rumbo("maps", "get", "room", "--out", "again")


class Single(AnyStack, unittest.TestCase):
    FILE = "compose.yaml"
    REPLICAS = ["rumbo"]

    def test_a_frozen_server_turns_unhealthy(self):
        run("docker", "kill", "--signal", "STOP", self.stack.container("rumbo"))
        eventually("it to be unhealthy", lambda: not self.stack.is_healthy("rumbo"))
        run("docker", "kill", "--signal", "CONT", self.stack.container("rumbo"))
        eventually("it to be healthy", lambda: self.stack.is_healthy("rumbo"))

    def test_a_map_past_the_containers_memory_is_refused(self):
        run("docker", "update", "--memory", "600m", "--memory-swap", "600m", self.stack.container("rumbo"))
        run("docker", "restart", self.stack.container("rumbo"))
        eventually("the demo fleet", self.demo_tracks)
        for name, side in (("vast", 10_000), ("large", 5_000)):
            (self.folder / f"{name}.pgm").write_bytes(f"P5 {side} {side} 255\n".encode() + b"\xfe" * side * side)
            (self.folder / f"{name}.yaml").write_text(f"image: {name}.pgm\nresolution: 0.05\norigin: [0, 0, 0]\n")
        with self.assertRaisesRegex(RuntimeError, "--max-maps-mb is 300"):
            self.stack.rumbo("maps", "put", "vast", "--map", "vast.yaml")
        self.stack.rumbo("maps", "put", "large", "--map", "large.yaml")
        self.assertNotIn("vast", self.stack.rumbo("maps", "list"))
        self.assertEqual(self.stack.inspect("rumbo")["RestartCount"], 0)


class Cluster(AnyStack, unittest.TestCase):
    FILE = "compose.cluster.yaml"
    REPLICAS = ["replica-1", "replica-2"]

    def metric(self, replica, name):
        request = "exec 3<>/dev/tcp/127.0.0.1/8080; printf 'GET /metrics HTTP/1.0\\r\\n\\r\\n' >&3; cat <&3"
        lines = self.exec(replica, "bash", "-c", request).splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(name))

    def route(self, action, replica):
        """Redis's answers to the replica vanish, as in a partition."""
        address = next(iter(self.stack.inspect(replica)["NetworkSettings"]["Networks"].values()))["IPAddress"]
        network = "container:" + self.stack.container("redis")
        run("docker", "run", "--rm", "--cap-add", "NET_ADMIN", "--network", network, stand_in("router"),
            "ip", "route", action, "blackhole", address)

    def test_no_reading_is_lost_or_applied_twice_whatever_fails(self):
        stand_in("router")
        self.assertEqual(self.exec("redis", "redis-cli", "config", "get", "maxmemory").split()[1], str(1 << 30))
        self.stack.compose("stop", "demo")
        self.stack.rumbo("simulate", "--out", "log", "--duration", "100")
        self.stack.rumbo("maps", "put", "site", "--map", "log/map.yaml")
        replay = "replay log --robot log/robot.yaml --start=" + (self.folder / "log/start.txt").read_text().strip()
        self.stack.rumbo(*replay.split(), "--map", "log/map.yaml", "--out", "calm.csv")
        fleet = self.enterContext(subprocess.Popen(self.stack.client(
            "sh", "-c", f"seq {ROBOTS} | xargs -P {ROBOTS} -I N rumbo {replay} {' '.join(SERVER)} --map-id site"
            " --rate 1 --id robot-N --out N.csv"), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        first, second = self.REPLICAS

        def has(replica, least):
            eventually(f"{replica} to have {least}", lambda: self.metric(replica, "rumbo_sessions{") >= least)

        def store_is(replica, state):
            eventually(f"{replica}'s store", lambda: self.metric(replica, "rumbo_store_up") == state)

        has(first, ROBOTS // 3)
        has(second, ROBOTS // 3)
        time.sleep(5)
        run("docker", "kill", self.stack.container(first))
        has(second, ROBOTS)
        run("docker", "start", self.stack.container(first))
        eventually("it to be back", lambda: self.stack.is_healthy(first))
        run("docker", "pause", self.stack.container(second))
        has(first, ROBOTS)
        run("docker", "unpause", self.stack.container(second))
        self.route("add", first)
        store_is(first, 0)
        time.sleep(8)
        self.route("del", first)
        store_is(first, 1)
        run("docker", "kill", self.stack.container("redis"))
        store_is(first, 0)
        run("docker", "start", self.stack.container("redis"))
        store_is(first, 1)
        self.exec(first, "rumbo", "drain")
        has(second, ROBOTS)
        self.assertIsNone(fleet.poll(), "the drive ended before the faults did")
        self.assertEqual(fleet.wait(300), 0)

        calm = (self.folder / "calm.csv").read_text()
        odom = [(float(row["odom_x"]), float(row["odom_y"])) for row in csv.DictReader(calm.splitlines())]
        self.assertLess(max(map(math.dist, odom, odom[1:])), 0.05)
        for number in range(1, ROBOTS + 1):
            self.assertTrue((self.folder / f"{number}.csv").read_text() == calm, f"robot-{number}")


if __name__ == "__main__":
    unittest.main()
