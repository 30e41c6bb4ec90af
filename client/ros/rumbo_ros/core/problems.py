"""What is wrong just now, for the log and the diagnostics."""
from __future__ import annotations

import math
import threading
import time
from typing import NamedTuple

from .host import Host, Level

MOST_PROBLEMS = 200  # A driver that makes up frames must not fill the memory, or the log.


class Problem(NamedTuple):
    level: Level
    text: str
    until: float = math.inf


class Problems:
    """Each is logged once, and again only if it was mended in between. Thread-safe."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._lock = threading.Lock()
        self._problems: dict[str, Problem] = {}

    def note(self, name: str, level: Level, text: str, lasts_s: float = math.inf) -> None:
        text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text[:1000])
        with self._lock:
            is_new = name not in self._problems
            if is_new and len(self._problems) >= MOST_PROBLEMS:
                return
            self._problems[name] = Problem(level, text, time.monotonic() + lasts_s)
        if is_new:
            self._host.log(level, text)

    def mend(self, name: str) -> None:
        with self._lock:
            problem = self._problems.pop(name, None)
        if problem:
            self._host.log(Level.OK, f"mended: {problem.text}")

    def current(self) -> dict[str, Problem]:
        with self._lock:
            return {name: problem for name, problem in self._problems.items() if problem.until > time.monotonic()}
