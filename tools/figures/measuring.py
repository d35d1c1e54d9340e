"""Running the workloads, through `houki bench` or once for their statistics."""
import json
import os
import subprocess
import sys
import tempfile
import time
from ctypes.util import find_library
from dataclasses import dataclass
from pathlib import Path
from typing import Any

WORKLOADS = Path(__file__).resolve().parent / "workloads"

# A python3 on PATH may be a version manager's script, which would be timed too.
PROGRAMS: dict[str, list[str]] = {
    "lua": ["lua5.4", "trees.lua"],
    "sqlite": ["sqlite3", ":memory:", ".read orders.sql"],
    "jq": ["jq", "-nc", "-f", "group.jq"],
    "gawk": ["gawk", "-f", "words.awk"],
    "perl": ["perl", "records.pl"],
    "python": ["/usr/bin/python3", "documents.py"],
}

Document = dict[str, Any]
Results = dict[str, Document]


def environment() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith("HOUKI_")}


def installed(allocator: str) -> str:
    return find_library(allocator) or sys.exit(f"bench: no {allocator}: run make deps bench")


def printed_figure(command: list[str], library: str) -> int:
    """Of one run, with a library preloaded unless that is empty."""
    done = subprocess.run(command, cwd=WORKLOADS, env=environment() | {"LD_PRELOAD": library},
                          capture_output=True, text=True, check=False)
    if done.returncode or done.stderr:
        sys.exit(f"{done.stderr}bench: {' '.join(command)} failed with {library or 'glibc'}")
    return int(done.stdout)


@dataclass(frozen=True)
class Bench:
    build: Path
    rounds: int

    def workload(self, name: str, *arguments: object) -> list[str]:
        return PROGRAMS.get(name, [str(self.build / "bench" / name)]) + list(map(str, arguments))

    def houki(self, *arguments: str) -> str:
        done = subprocess.run([str(self.build / "houki"), *arguments], cwd=WORKLOADS,
                              env=environment(), capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{done.stderr}bench: houki {' '.join(arguments)} failed")
        return done.stdout

    def compare(self, command: list[str], *options: str) -> Results:
        """By the name of each allocator. Later options override earlier ones."""
        print(f"bench: timing {' '.join([Path(command[0]).name, *command[1:]])}", file=sys.stderr)
        output = self.houki("bench", "--format=json", f"--runs={self.rounds}", *options, "--",
                            *command)
        results = {result["allocator"]: result for result in json.loads(output)["results"]}
        for name, result in results.items():
            if result["flag"] or result["remark"]:
                sys.exit(f"bench: {name}: {result['flag'] or result['remark']}")
        return results

    def statistics(self, command: list[str], *options: str) -> Document:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "statistics.json"
            self.houki("run", f"--stats={path}", *options, "--", *command)
            document: Document = json.loads(path.read_text())
        if document["skipped_collections"] or not document["collections"]:
            sys.exit(f"bench: {command[0]} was not collected")
        return document

    def scheme(self, program: str, collector: str) -> Document:
        """The interpreter's statistics, with its time."""
        began = time.perf_counter()
        done = subprocess.run([self.build / "examples" / "lisp", "--stats", WORKLOADS / program],
                              env={"HOUKI_EXACT_COLLECTOR": collector}, capture_output=True,
                              text=True, check=False)
        if done.returncode:
            sys.exit(f"{done.stderr}bench: {program} failed with {collector}")
        document: Document = json.loads(done.stderr)
        return document | {"wall_seconds": time.perf_counter() - began}

    def on_ranks(self, ranks: int, name: str) -> Document:
        if not (self.build / "bench" / name).exists():
            sys.exit(f"bench: {name} needs MPI: run make deps bench")
        command = [*os.environ["MPIEXEC"].split(), "-n", str(ranks), *self.workload(name)]
        document: Document = json.loads(subprocess.check_output(command))
        return document
