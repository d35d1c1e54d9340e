"""What the collectors cost a real server that leaks: Redis, on a local socket."""
import csv
import json
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from inspecting import peak_kib
from measuring import Bench, environment

KEYS, REQUESTS, CLIENTS, MOST_SECONDS = 1_000_000, 600_000, 20, 300

SETTINGS = {
    "`lazy`": {"HOUKI_COLLECTOR": "lazy"},
    "`mostly-parallel`": {"HOUKI_COLLECTOR": "mostly-parallel"},
    "The same with `mprotect`": {"HOUKI_COLLECTOR": "mostly-parallel", "HOUKI_TRACKER": "mprotect"},
    "`incremental`": {"HOUKI_COLLECTOR": "incremental"},
    "`generational`": {"HOUKI_COLLECTOR": "generational"},
    "`snapshot`": {"HOUKI_COLLECTOR": "snapshot"},
}


@dataclass(frozen=True)
class Service:
    rate: float
    percentile_ms: float
    slowest_ms: float
    pause_ms: float
    peak_mib: float


def ask(program: str, socket: Path, *arguments: object) -> str:
    return subprocess.check_output([program, "-s", str(socket), *map(str, arguments)], text=True,
                                   timeout=MOST_SECONDS)


def load(server: "subprocess.Popen[bytes]", socket: Path) -> dict[str, str]:
    deadline = time.monotonic() + MOST_SECONDS
    while not socket.exists():
        if server.poll() is not None or time.monotonic() > deadline:
            sys.exit("bench: Redis did not start")
        time.sleep(0.05)
    ask("redis-cli", socket, "debug", "populate", KEYS)
    output = ask("redis-benchmark", socket, "-r", KEYS, "-n", REQUESTS, "-c", CLIENTS, "--csv",
                 "set", "key:__rand_int__", "value")
    return next(csv.DictReader(output.splitlines()))


def serve(bench: Bench, settings: dict[str, str]) -> Service:
    """Without settings, it neither leaks nor has Houki. Debian's server is this tool by another
    name, and the package that has only the tool starts no service."""
    program = shutil.which("redis-check-rdb") or sys.exit("bench: no Redis: run make deps bench")
    with tempfile.TemporaryDirectory() as folder:
        socket, statistics = Path(folder) / "socket", Path(folder) / "statistics.json"
        preload = f"{bench.build / 'bench' / 'leaky-write.so'}:{bench.build / 'libhouki.so'}"
        extra = settings and settings | {"LD_PRELOAD": preload, "HOUKI_STATS": str(statistics)}
        with subprocess.Popen(["redis-server", "--port", "0", "--unixsocket", str(socket), "--save",
                               "", "--enable-debug-command", "yes"], executable=program,
                              env=environment() | extra, stdout=subprocess.DEVNULL) as server:
            try:
                result, peak = load(server, socket), peak_kib(server.pid)
            finally:
                server.terminate()
        document = json.loads(statistics.read_text()) if settings else {"max_pause_ms": 0}
    if settings and (document["skipped_collections"] or not document["reclaimed_bytes"]):
        sys.exit(f"bench: Redis was not collected with {settings}")
    return Service(float(result["rps"]), float(result["p99_latency_ms"]),
                   float(result["max_latency_ms"]), document["max_pause_ms"], peak / 1024)


def server(bench: Bench) -> list[list[str]]:
    print("bench: timing Redis", file=sys.stderr)
    ways: dict[str, dict[str, str]] = {"No leak, no Houki": {}, **SETTINGS}
    rounds = [[serve(bench, settings) for settings in ways.values()] for _ in range(bench.rounds)]
    rows = [["", "Requests a second", "99th percentile (ms)", "Slowest request (ms)",
             "`max_pause_ms`", "Peak (MiB)"]]
    for index, (title, settings) in enumerate(ways.items()):
        runs = [each[index] for each in rounds]
        share = median(each[index].rate / each[0].rate for each in rounds)
        rows.append([title, f"{share:.2f}" if settings else f"{median(r.rate for r in runs):,.0f}",
                     f"{median(run.percentile_ms for run in runs):.2f}",
                     f"{median(run.slowest_ms for run in runs):.0f}",
                     f"{median(run.pause_ms for run in runs):.0f}" if settings else "",
                     f"{median(run.peak_mib for run in runs):.0f}"])
    return rows
