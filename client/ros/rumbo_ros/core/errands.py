"""The calls to the server that take time, on a thread of their own."""
from __future__ import annotations

import os
import threading
from pathlib import Path
from typing import Callable

import rumbo

from . import maps
from .host import Host, Level
from .local_server import LocalServer
from .problems import Problems
from .settings import Settings

RETRY_S = 0.5
DIAGNOSES_PERIOD_S = 2.0
REFUSED_WAIT_S = 5.0


def _credentials(settings: Settings) -> tuple[str, rumbo.Tls | None]:
    token = Path(settings.token_file).read_text("utf-8-sig") if settings.token_file else os.environ.get("RUMBO_TOKEN")
    pems = [Path(name).read_bytes() if name else None
            for name in (settings.tls_ca, settings.tls_cert, settings.tls_key)]
    return (token or "").strip(), rumbo.Tls(*pems) if settings.tls or any(pems) else None


class Errands:
    """Sees that the server has the robot's map, and fetches the session's diagnoses while it has any.

    `on_map` gets the map that was wanted, and the server's version of it. Raises OSError or ValueError if the
    credentials cannot be read.
    """

    def __init__(self, settings: Settings, host: Host, problems: Problems,
                 on_map: Callable[[rumbo.Map | None, rumbo.MapInfo], None]) -> None:
        self._settings, self._problems, self._on_map = settings, problems, on_map
        self._own: LocalServer | None = None
        if settings.server:
            self.endpoint = rumbo.Endpoint(settings.server, *_credentials(settings))
        else:
            self._own = LocalServer(settings.server_program, settings.robot_id, host, problems)
            self.endpoint = rumbo.Endpoint(self._own.address)
        self.session = rumbo.Session()  # As it was when last asked for.
        self._fleet: rumbo.FleetClient | None = None  # Of the errand in hand.
        self._changed = threading.Condition()
        self._wanted: list[tuple[rumbo.Map | None, float]] = []  # The latest map, and a wait before it.
        self._wants_session = self._closed = False
        self._thread = threading.Thread(target=self._run, name="rumbo errands", daemon=True)
        self._thread.start()

    def want_map(self, content: rumbo.Map | None, after_s: float = 0) -> None:
        """`content` is ROS's map, which only a robot that names one on the server may lack."""
        with self._changed:
            self._wanted = [(content, after_s)]
            self._changed.notify()

    def want_session(self) -> None:
        with self._changed:
            self._wants_session = True
            self._changed.notify()

    def note_trouble(self, error: rumbo.RumboError) -> None:
        verb = "cannot be reached" if error.code == "UNAVAILABLE" else "refuses"
        self._problems.note(f"server {error.code}", Level.ERROR if verb == "refuses" else Level.WARN,
                            f"the server at {self.endpoint.address} {verb}: {error}")

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
            if self._fleet:
                self._fleet.close()
        self._thread.join()
        if self._own:
            self._own.close()

    def _run(self) -> None:
        while self._own and not self._own.serving.wait(RETRY_S) and not self._closed:
            continue
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._wanted or self._wants_session)
                wanted, self._wanted = self._wanted, []
                wait_s = wanted[0][1] if wanted else DIAGNOSES_PERIOD_S
                self._changed.wait_for(lambda: self._closed or self._wanted, wait_s)
                if self._closed:
                    return
                if self._wanted:
                    continue
                # A connection that has failed takes seconds to recover, and a new one does not.
                fleet = self._fleet = rumbo.FleetClient(self.endpoint)
            try:
                with fleet:
                    self._find_map(fleet, wanted[0][0]) if wanted else self._fetch_session(fleet)
            except ValueError:  # The channel was closed.
                return

    def _find_map(self, fleet: rumbo.FleetClient, content: rumbo.Map | None) -> None:
        name = self._settings.map_id
        try:
            if content is not None and not name:
                self._on_map(content, fleet.put_map_by_content(content))
                return
            there = fleet.describe_map(name)
            difference = "" if content is None else maps.difference(content, there)
            if not difference:
                self._problems.mend("map")
                self._on_map(content, there.map)
                return
            self._problems.note("map", Level.ERROR, f"ROS's map is not the server's map {name!r}: {difference}. "
                                "No pose is given until they are the same")
            wait_s = REFUSED_WAIT_S
        except rumbo.RumboError as error:
            if not self._closed:
                self.note_trouble(error)
            wait_s = RETRY_S if error.code == "UNAVAILABLE" else REFUSED_WAIT_S
        with self._changed:
            self._wanted = self._wanted or [(content, wait_s)]

    def _fetch_session(self, fleet: rumbo.FleetClient) -> None:
        self._wants_session = False
        try:
            self.session = fleet.get_session(self._settings.robot_id)
            self._wants_session |= bool(self.session.diagnoses or self.session.silent_sensors)
        except rumbo.RumboError:  # The stream reports that.
            self._wants_session = True
