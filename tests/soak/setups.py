"""The ways to run a program, and the proof that Houki did its work in each."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from failure import expect

# With no growth allowed beyond the minimum, a large live heap does not make collections rare.
PRESSURE = ("--min-heap", "256K", "--growth", "0")
# The least for each process that serves requests.
SERVER_COLLECTIONS = 20
# From a process that was started as a user who cannot open the report.
OWN_VERDICT = re.compile(r"houki: .* \(pid \d+\): ")


def output_lines(folder):
    return (folder / "output.log").read_text(errors="replace").strip().splitlines()


def read_documents(path):
    expect(path.exists(), f"{path.name} was not written")
    # A process that has changed its user cannot open the file, and writes to stderr instead.
    strays = [line for line in output_lines(path.parent) if line.startswith('{"version": ')]
    return [json.loads(line) for line in path.read_text().splitlines() + strays]


def total(documents, field):
    return sum(document[field] for document in documents)


def of_programs(documents, programs):
    """The documents of each program, given how many processes of it there must be at least."""
    for program, least in programs.items():
        own = [document for document in documents if document["program"] == program]
        count = len({document["pid"] for document in own})
        expect(count >= least, f"{count} processes of {program} reported, not {least}")
        yield program, own


class Glibc:
    name = "glibc"
    needs_growth = False

    def command(self, folder, program):
        return program

    def verify(self, folder, programs, times=1):
        return "the reference"


@dataclass
class Reclaiming:
    houki: Path
    mode: str
    collector: str
    pressure: tuple = PRESSURE

    @property
    def name(self):
        return f"{self.mode}.{self.collector}"

    @property
    def needs_growth(self):
        return self.mode == "collect"

    def command(self, folder, program):
        return [self.houki, "run", "--mode", self.mode, "--collector", self.collector,
                *self.pressure, "--plain-stop", "0", "--stats", folder / "stats.json", "--", *program]

    def statistics(self, folder):
        return read_documents(folder / "stats.json")

    def verify(self, folder, programs, times=1):
        documents = self.statistics(folder)
        for document in documents:
            who = f"{document['program']} ({document['pid']})"
            expect(not document.get("stood_down"), f"{who} stood down")
            ran = f"{document['mode']}.{document['collector']}"
            expect(ran == self.name, f"{who} ran as {ran}")
        for program, own in of_programs(documents, programs):
            busy = {document["pid"] for document in own if self.was_busy(document, times)}
            expect(len(busy) >= programs[program],
                   f"{len(busy)} processes of {program} were collected as {self.name} should, "
                   f"not {programs[program]}")
        concurrent = total(documents, "concurrent_collections")
        expect(self.collector == "lazy" or concurrent, "no collection was concurrent")
        skips = sum((Counter(document["skip_reasons"]) for document in documents), Counter())
        skipped = "".join(f", {count} skipped for {reason}" for reason, count in skips.items())
        return (f"{len(documents)} processes, {total(documents, 'collections')} collections "
                f"({concurrent} concurrent{skipped}), "
                f"{total(documents, 'reclaimed_bytes') / 2**20:.1f} MiB reclaimed")

    def was_busy(self, document, times):
        # A cycle falls back when the program forks, so a process collected once, as make is, may
        # have no concurrent one.
        return (document["collections"] >= times
                and (self.collector == "lazy" or document["concurrent_collections"] >= times // 2)
                and (self.mode == "collect" or document["reclaimed_bytes"] > 0))


@dataclass
class Checking:
    houki: Path
    name = "check"
    needs_growth = True

    def command(self, folder, program):
        return [self.houki, "check", *PRESSURE, "--report", folder / "check.json", "--", *program]

    def verify(self, folder, programs, times=1):
        documents = read_documents(folder / "check.json")
        for document in documents:
            who = f"{document['program']} ({document['pid']})"
            expect(document["type"] == "check", f"{who} wrote a {document['type']} report")
            expect(not document.get("skipped"), f"{who} could not be checked")
            expect(not document["leaks"], f"{who} used a block that was judged lost")
        for program, own in of_programs(documents, programs):
            # One check is made as a process ends, and nothing can contradict that one.
            busy = {document["pid"] for document in own if document["checks"] > times}
            expect(len(busy) >= programs[program],
                   f"{len(busy)} processes of {program} were checked while they ran, "
                   f"not {programs[program]}")
        lines = output_lines(folder)
        expect(lines, "no verdict was printed")
        for verdict in [*filter(OWN_VERDICT.match, lines), lines[-1]]:
            expect("no evidence" in verdict, verdict)
        return (f"{len(documents)} processes, {total(documents, 'checks')} checks, "
                f"{total(documents, 'watched_blocks')} blocks watched, no evidence")


def under_houki(build):
    houki = build / "houki"
    return [*(Reclaiming(houki, mode, collector) for mode in ("collect", "ignore-free")
              for collector in ("lazy", "mostly-parallel")), Checking(houki)]
