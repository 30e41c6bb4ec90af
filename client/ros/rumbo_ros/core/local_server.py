"""A server for one robot, on loopback, which lives as long as the node."""
from __future__ import annotations

import ctypes
import os
import signal
import socket
import subprocess
import threading
from pathlib import Path
from urllib.parse import quote

from .host import Host, Level
from .problems import Problems

RESTART_AFTER_S = 0.5
PR_SET_PDEATHSIG = 1


class LocalServer:
    """It is started again whenever it ends. Its store is in ROS_HOME, so the robot remembers where it was."""

    def __init__(self, program: str, robot_id: str, host: Host, problems: Problems) -> None:
        self._host, self._problems = host, problems
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.address = f"127.0.0.1:{probe.getsockname()[1]}"
        self._store = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros", "rumbo", quote(robot_id, "") + ".db")
        self._command = [program, "--listen", self.address, "--store", f"sqlite:{self._store}", "--max-load", "100",
                         "--max-sessions", "1", "--http", os.environ.get("RUMBO_HTTP", "")]
        self.serving = threading.Event()
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._thread = threading.Thread(target=self._keep_running, name="rumbo-server", daemon=True)
        self._thread.start()

    def close(self) -> None:
        with self._lock:
            self._stopping.set()
            if self._process:
                self._process.terminate()
        self._thread.join()

    def _keep_running(self) -> None:
        while not self._stopping.is_set():
            try:
                cause = f"it ended: {self._run()}"
            except OSError as error:
                cause = f"{error}. Put it on the PATH, or set the parameter server_program or server"
            if not self._stopping.is_set():
                self._problems.note("own server", Level.ERROR, f"{self._command[0]} is not running; {cause}")
            self._stopping.wait(RESTART_AFTER_S)

    def _run(self) -> str:
        """Returns its exit status and last words."""
        self._store.parent.mkdir(parents=True, exist_ok=True)
        prctl = ctypes.CDLL(None).prctl
        with self._lock:
            if self._stopping.is_set():
                return ""
            # The kernel ends it if the node is killed. In a session of its own, it outlasts a Ctrl-C until then.
            process = self._process = subprocess.Popen(
                self._command, stderr=subprocess.PIPE, text=True, errors="replace", start_new_session=True,
                preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, int(signal.SIGTERM)))
        line = ""
        with process:
            for line in process.stderr or ():
                if "serving gRPC" in line:
                    self._problems.mend("own server")
                    self._host.log(Level.OK, f"this robot's own server is at {self.address}, as process {process.pid}")
                    self.serving.set()
                elif "] event diagnosed, " in line:  # The session logs it, in ROS's terms.
                    continue
                elif "[warning]" in line or "[error]" in line:
                    self._host.log(Level.WARN, f"{self._command[0]}: {line.strip()}")
        return f"status {process.returncode}, after {line.strip()!r}"
