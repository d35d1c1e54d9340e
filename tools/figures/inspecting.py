"""What `houki inspect` costs, on the workload `holding`."""
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from measuring import Bench, environment

HEAPS = {"table": "A hash table", "list": "One list", "tangle": "A random graph"}


@dataclass(frozen=True)
class Cost:
    seconds: float
    bytes_each: float
    pause_ms: float
    fork_ms: float


def peak_kib(pid: int | str) -> int:
    """The most that it has had resident; 0 once it has ended."""
    try:
        status = Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return 0
    return next((int(line.split()[1]) for line in status.splitlines() if "VmHWM" in line), 0)


def inspect_once(bench: Bench, heap: str, blocks: int) -> Cost:
    """The snapshot starts with the process's own pages, and what it has beyond is the analysis."""
    houki = str(bench.build / "houki")
    with tempfile.NamedTemporaryFile("r", suffix=".json") as statistics, subprocess.Popen(
            [houki, "run", "--min-heap=16G", f"--stats={statistics.name}", "--",
             *bench.workload("holding", heap, blocks)],
            env=environment(), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        fork = int(server.stdout.readline())
        children = Path(f"/proc/{server.pid}/task/{server.pid}/children")
        began, most = time.perf_counter(), 0
        with subprocess.Popen([houki, "inspect", "--format=json", str(server.pid)],
                              stdout=subprocess.PIPE) as command:
            while command.poll() is None:
                most = max([most, *map(peak_kib, children.read_text().split())])
                time.sleep(0.01)
            seconds, answer = time.perf_counter() - began, command.communicate()[0]
        if command.returncode or json.loads(answer)["reachable_blocks"] < blocks:
            sys.exit(f"bench: the inspection of {heap} missed some of its {blocks} blocks")
        own = int(Path(f"/proc/{server.pid}/statm").read_text().split()[1]) * 4
        server.communicate()
        pause = json.loads(statistics.readlines()[-1])["max_pause_ms"]
    return Cost(seconds, (most - own) * 1024 / blocks, pause, fork / 1000)


def inspection(bench: Bench) -> list[list[str]]:
    rows = [["Live heap", "A million blocks (s)", "Ten million (s)", "Bytes a block",
             "Pause (ms)", "Its own `fork` (ms)"]]
    for heap, description in HEAPS.items():
        small, large = zip(*((inspect_once(bench, heap, 10**6), inspect_once(bench, heap, 10**7))
                             for _ in range(bench.rounds)))
        rows.append([description, f"{median(cost.seconds for cost in small):.2f}",
                     f"{median(cost.seconds for cost in large):.2f}",
                     f"{median(cost.bytes_each for cost in large):.0f}",
                     f"{median(cost.pause_ms for cost in large):.1f}",
                     f"{median(cost.fork_ms for cost in large):.1f}"])
    return rows
