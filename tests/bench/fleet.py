"""Loads the server, with its SQLite store, and the bare echo, each on one core while `rumbo load` has another."""
import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path


def usage(pid: int) -> tuple[float, int]:
    """CPU seconds, and resident bytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf("SC_PAGESIZE")


def address_in(log: Path) -> str:
    for _ in range(200):
        if "\n" in (rest := log.read_text().partition("serving gRPC on ")[2]):
            return rest.split()[0]
        time.sleep(0.05)
    raise SystemExit(log.read_text())


def certify(folder: str) -> dict[str, str]:
    """Makes a certificate for loopback, and returns the server's environment for it."""
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", "/CN=rumbo", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", f"{folder}/key", "-out",
                    f"{folder}/cert"], check=True, capture_output=True)
    return {"RUMBO_TLS_CERT": f"{folder}/cert", "RUMBO_TLS_KEY": f"{folder}/key"}


def measure(name: str, robots: int, searching: int, arguments: argparse.Namespace) -> str:
    programs, seconds = arguments.programs, arguments.seconds
    cores = sorted(os.sched_getaffinity(0))
    # Not in /tmp, which may be held in memory.
    with tempfile.TemporaryDirectory(dir=programs) as folder, open(f"{folder}/log", "w") as log:
        flags = ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--store", f"sqlite:{folder}/rumbo.db"]
        with subprocess.Popen(["taskset", "-c", str(cores[0]), programs / name, *flags, *arguments.flag],
                              stderr=log, env=os.environ | (certify(folder) if arguments.tls else {})) as server:
            try:
                load = ["taskset", "-c", str(cores[-1]), programs / "rumbo", "load", "--json", "--server",
                        address_in(Path(log.name)), *["--tls-ca", f"{folder}/cert"] * arguments.tls]
                # One robot first, so that the map and the threads are in the baseline.
                subprocess.run([*load, "--robots", "1", "--duration", "1"], check=True, capture_output=True)
                _, bare = usage(server.pid)
                load += [f"--robots={robots}", f"--searching={searching}", f"--duration={seconds}"]
                with subprocess.Popen(load, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as fleet:
                    fleet.stderr.readline()
                    samples = [usage(server.pid)]
                    for _ in range(2):
                        time.sleep(0.49 * seconds)
                        samples.append(usage(server.pid))
                    result = json.loads(fleet.communicate()[0])
            finally:
                server.kill()
    served = robots - result["robots_refused"]
    share = (samples[2][0] - samples[0][0]) / (0.98 * seconds)
    lost = result["batches_lost"] + result["readings_dropped"]
    latency = "/".join(f"{result['latency_ms'][key]:.1f}" for key in ("p50", "p99", "max"))
    memory = "/".join(f"{(resident - bare) / (served + searching) / 1024:.0f}" for _, resident in samples)
    return (f"{name:13}{served:7}{searching:10}{share:7.0%}{share / served / 10 * 1e6:9.0f}{latency:>20}"
            f"{result['own_lateness_ms']['p99']:9.1f}{lost:6}{memory:>16}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=Path, help="the folder of the built programs")
    parser.add_argument("--robots", type=int, nargs="+", default=[500])
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--searching", type=int, default=20, help="robots that search, in a further run; 0 for none")
    parser.add_argument("--flag", action="append", default=[], help="one more for the server, as --flag=--map-updates")
    parser.add_argument("--tls", action="store_true")
    parser.add_argument("--no-echo", action="store_true")
    arguments = parser.parse_args()
    print("program       served searching   core us/batch  ms: p50/p99/max  own p99  lost  KB/robot, 3 times")
    runs = [("rumbo-echo", 0)] * (not arguments.no_echo) + [("rumbo-server", 0)]
    runs += [("rumbo-server", arguments.searching)] * (arguments.searching > 0)
    for robots in arguments.robots:
        for name, searching in runs:
            print(measure(name, robots, searching, arguments), flush=True)


if __name__ == "__main__":
    main()
