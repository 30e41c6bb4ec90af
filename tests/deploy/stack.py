"""One compose file, brought up under a project name of its own."""
import json
import os
import secrets
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from images import BASE, image_for, succeeds

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"
PROJECT = "rumbo-deploy-test"
IMAGE = "rumbo-deploy-test"
LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def run(*words: str, **options: Any) -> str:
    done = subprocess.run(words, capture_output=True, text=True, timeout=3600, **options)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(words)}\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return str(done.stdout)


def eventually(what: str, condition: Callable[[], object], timeout_s: float = 60) -> None:
    deadline = time.monotonic() + timeout_s
    cause = ""
    while time.monotonic() < deadline:
        try:
            if condition():
                return
        except (OSError, RuntimeError, LookupError) as error:
            cause = str(error)
        time.sleep(0.3)
    raise AssertionError(f"waited in vain for {what}. {cause}")


def query(expression: str) -> list[float]:
    """Asks Prometheus."""
    with LOCAL.open("http://127.0.0.1:9090/api/v1/query?" + urllib.parse.urlencode({"query": expression})) as answer:
        return [float(series["value"][1]) for series in json.load(answer)["data"]["result"]]


class Stack:
    def __init__(self, file: str, folder: Path) -> None:
        for port in (50051, 8080, 9090, 3000):
            with socket.socket() as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                try:
                    probe.bind(("127.0.0.1", port))
                except OSError:
                    raise SystemExit(f"the compose files need port {port}, which is in use") from None
        self._folder = folder
        self._environment = {**os.environ, "REDIS_PASSWORD": secrets.token_hex(16)}
        self._words = ["docker", "compose"] if succeeds("docker", "compose", "version") else ["docker-compose"]
        self._words += ["--project-name", PROJECT, "--file", str(DEPLOY / file)]
        names: dict[str, dict[str, Any]] = {}
        for name, service in yaml.safe_load(self.compose("config"))["services"].items():
            if "build" in service:
                names[name] = {"image": IMAGE, "build": {"context": "..", "args": {"BASE": image_for(BASE)}}}
            elif image := image_for(service["image"]):
                names[name] = {"image": image}
        self.services = list(names)
        (folder / "names.yaml").write_text(json.dumps({"services": names}))
        self._words += ["--file", str(folder / "names.yaml")]
        self.compose("build", "demo")

    def compose(self, *words: str) -> str:
        return run(*self._words, *words, env=self._environment)

    def container(self, service: str) -> str:
        return run("docker", "ps", "--all", "--quiet", "--filter", f"label=com.docker.compose.project={PROJECT}",
                   "--filter", f"label=com.docker.compose.service={service}").strip()

    def inspect(self, service: str) -> Any:
        return json.loads(run("docker", "inspect", self.container(service)))[0]

    def is_healthy(self, service: str) -> bool:
        state = self.inspect(service)["State"]
        return bool(state["Running"]) and state.get("Health", {"Status": "healthy"})["Status"] == "healthy"

    def up(self) -> None:
        self.compose("up", "--detach", *self.services)
        eventually("all to be healthy", lambda: all(map(self.is_healthy, self.services)))

    def client(self, *words: str) -> list[str]:
        """The command that runs these words on the host's network, in the folder, with the image's programs."""
        return ["docker", "run", "--rm", "--no-healthcheck", "--network", "host", "--user", str(os.getuid()),
                "--volume", f"{self._folder}:/work", "--workdir", "/work", IMAGE, *words]

    def rumbo(self, *words: str) -> str:
        return run(*self.client("rumbo", *words))
