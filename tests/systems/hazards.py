"""Runs the hazardous cases and the leaky example on a kernel that may lack what Houki would use.

Houki may stand down or skip collections there, if it gives the reason. It may not lose data, hang,
or reclaim nothing without a word. The suites ask for more, which such a kernel cannot give.
"""
import argparse
import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SOURCE = Path(__file__).resolve().parents[2]
FAMILIES = ("roots", "stops", "threads", "process", "moving")
# From enum proof in tests/programs/kit/cases.h.
PROOF_SOME_RECLAIMED, PROOF_NONE, PROOF_NO_STATISTICS = 1, 3, 4
VERDICTS = PASSED, STOOD_DOWN, UNSUPPORTED, FAILED = "passed", "stood down", "unsupported", "failed"


@dataclass
class Run:
    name: str
    command: list[str]
    library: Path
    settings: dict[str, str]
    proof: int = PROOF_SOME_RECLAIMED
    skip_reason: str = ""  # one that the case itself brings about
    needs_houki: bool = False
    output: str | None = None


@dataclass
class Outcome:
    pid: int
    status: int | None  # None if it ran out of time
    output: str
    errors: str


def collectors() -> list[str]:
    return re.findall(r'\(\w+, "([a-z-]+)"\)', (SOURCE / "collectors/table.h").read_text())


def cases(build: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Goes by the sources, because the build may hold programs that have since been removed."""
    for family in FAMILIES:
        for source in sorted(SOURCE.glob(f"tests/programs/{family}_*.c")):
            program = build / "tests/programs" / source.stem
            for line in subprocess.check_output([program]).splitlines():
                yield program, json.loads(line)


def case_runs(build: Path, every_collector: bool) -> Iterator[Run]:
    """The collectors take turns from case to case, unless each is to run them all."""
    names = collectors()
    for turn, (program, case) in enumerate(cases(build)):
        for collector in names if every_collector else [names[turn % len(names)]]:
            settings = {"HOUKI_COLLECTOR": collector, "HOUKI_MODE": case["mode"] or "collect"}
            settings.update(setting.split("=", 1) for setting in case["settings"].split())
            yield Run(f"{program.name}.{case['name']},{collector}", [str(program), case["name"]],
                      build / "tests/libhouki-verified.so", settings,
                      case["proof"], case["skip_reason"], case["needs_houki"])


def leaky_runs(build: Path) -> Iterator[Run]:
    command = [str(build / "examples/leaky"), "30000"]
    output = subprocess.check_output(command, text=True)
    for collector in collectors():
        yield Run(f"leaky,{collector}", command, build / "libhouki.so",
                  {"HOUKI_COLLECTOR": collector, "HOUKI_MODE": "collect"}, output=output)


def execute(command: list[str], environment: dict[str, str], seconds: int) -> Outcome:
    """Writes to files, since a child that was left behind would hold a pipe open."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL,
                                   stdout=output, stderr=errors, process_group=0)
        # It stays unreaped until its group is killed, so that its id cannot pass to another.
        deadline = time.monotonic() + seconds
        while not (ended := os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)):
            if time.monotonic() > deadline:
                break
            time.sleep(0.02)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        status = process.wait()
        output.seek(0)
        errors.seek(0)
        return Outcome(process.pid, status if ended else None,
                       output.read().decode(errors="replace"),
                       errors.read().decode(errors="replace").strip())


def statistics_of(pid: int, path: Path) -> dict[str, Any] | None:
    rest = path.read_text() if path.exists() else ""
    found = None
    while rest := rest.lstrip():
        document, end = json.JSONDecoder().raw_decode(rest)
        rest = rest[end:]
        if document["pid"] == pid:
            found = document
    return found


def judge(run: Run, outcome: Outcome, statistics: dict[str, Any] | None) -> tuple[str, str]:
    if outcome.status is None:
        return FAILED, "it ran out of time"
    if outcome.status < 0:
        return FAILED, f"it died of signal {-outcome.status}"
    if outcome.status:
        return FAILED, f"it exited with {outcome.status}"
    if run.output not in (None, outcome.output):
        return FAILED, f"it printed {outcome.output!r}, and under glibc {run.output!r}"
    if run.proof == PROOF_NO_STATISTICS:
        return PASSED, ""
    if not statistics:
        return FAILED, "it wrote no statistics"
    if reason := statistics.get("stood_down"):
        if reason == "bad_setting":
            return FAILED, "Houki refused its settings"
        return (STOOD_DOWN, reason) if "houki" in outcome.errors else (FAILED, "Houki did not say")
    skips = statistics.get("skip_reasons", {})
    if reasons := [name for name, count in skips.items() if count and name != run.skip_reason]:
        return STOOD_DOWN, f"skipped collections: {', '.join(reasons)}"
    if run.proof != PROOF_NONE and not statistics["reclaimed_bytes"]:
        return FAILED, "Houki reclaimed nothing, and gave no reason"
    return PASSED, ""


def complaints(outcome: Outcome) -> list[str]:
    """What the case itself wrote, but for the times that it measured."""
    return [re.sub(r"\d+\.\d+ s", "", line) for line in outcome.errors.splitlines()
            if not line.startswith("houki:")]


def fails_alike_under_glibc(run: Run, outcome: Outcome, seconds: int) -> bool:
    """Whether the case stops at the same expectation, dies of the same signal or hangs without
    Houki too: then the kernel lacks what the case is about."""
    if run.needs_houki or outcome.status == 0:
        return False
    control = execute(run.command, {"PATH": os.environ["PATH"]}, seconds)
    return control.status == outcome.status and complaints(control) == complaints(outcome)


def perform(run: Run, seconds: int) -> str:
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        statistics = Path(scratch, "statistics.json")
        # Grace would hide a missed root.
        environment = {"PATH": os.environ["PATH"], "LD_PRELOAD": str(run.library),
                       "HOUKI_GRACE": "0", "HOUKI_PLAIN_STOP": "0",
                       "HOUKI_MIN_HEAP": "1M", **run.settings}
        if run.proof != PROOF_NO_STATISTICS:
            environment["HOUKI_STATS"] = str(statistics)
        outcome = execute(run.command, environment, seconds)
        verdict, reason = judge(run, outcome, statistics_of(outcome.pid, statistics))
    if fails_alike_under_glibc(run, outcome, seconds):
        verdict, reason = UNSUPPORTED, "it fails in the same way without Houki"
    lines = [f"{run.name}: {verdict} ({time.monotonic() - began:.0f} s) {reason}".rstrip()]
    if verdict != PASSED:
        lines += outcome.errors.splitlines()[-5:]
    print("\n    ".join(lines) + "\n", end="", flush=True)
    return verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--only", default="", help="a regular expression for the names of runs")
    parser.add_argument("--example-only", action="store_true", help="needs no test programs")
    parser.add_argument("--every-collector", action="store_true")
    parser.add_argument("--seconds", type=int, default=60, help="after which a run has hung")
    options = parser.parse_args()
    build = options.build.resolve()
    runs = list(leaky_runs(build))
    if not options.example_only:
        runs += case_runs(build, options.every_collector)
    runs = [run for run in runs if re.search(options.only, run.name)]
    print(f"{len(runs)} runs on Linux {os.uname().release}", flush=True)
    with ThreadPoolExecutor(2) as pool:
        tally = Counter(pool.map(lambda run: perform(run, options.seconds), runs))
    print(", ".join(f"{tally[verdict]} {verdict}" for verdict in VERDICTS))
    sys.exit(0 if tally[PASSED] + tally[STOOD_DOWN] and not tally[FAILED] else 1)


if __name__ == "__main__":
    main()
