"""The ways to run a program of the corpus, and the proof that Houki did its work in each."""

from dataclasses import dataclass
from pathlib import Path

from failure import expect
from setups import of_programs, read_documents, total

OFTEN = ("--plain-stop", "0", "--min-heap", "256K", "--growth", "10")
# The least for one process of a program that is collected often.
COLLECTIONS = 3


def of_process(documents, program):
    """The documents of the row's process. There must be one, or Houki was not loaded in it."""
    return dict(of_programs(documents, {program.process: 1}))[program.process]


def statistics(folder, mode, program, reasons):
    """The documents of all processes. Only the row's may stand down, and for one of the reasons."""
    documents = read_documents(folder / "stats.json")
    for document in documents:
        who = f"{document['program']} ({document['pid']})"
        reason = document.get("stood_down")
        expect(reason in (reasons if document["program"] == program.process else [None]),
               f"{who} stood down for {reason}" if reason else f"{who} did not stand down")
        expect(document["mode"] == mode, f"{who} ran in mode {document['mode']}")
    return documents


def summary(documents):
    figures = [f"{total(documents, 'collections')} collections "
               f"({total(documents, 'concurrent_collections')} concurrent, "
               f"{total(documents, 'skipped_collections')} skipped)"]
    figures += [f"{field} {sum(document.get(field, 0) for document in documents)}"
                for field in ("reclaimed_bytes", "spared_bytes", "hidden_blocks")
                if any(field in document for document in documents)]
    figures += {f"stood down for {document['stood_down']}"
                for document in documents if document.get("stood_down")}
    return ", ".join(figures)


@dataclass
class Collecting:
    houki: Path
    collector: str
    is_often: bool

    @property
    def name(self):
        return f"{'often' if self.is_often else 'default'}.{self.collector}"

    def command(self, folder, program):
        return [self.houki, "run", "--collector", self.collector, *(OFTEN if self.is_often else ()),
                "--stats", folder / "stats.json", "--", *program]

    def verify(self, folder, program):
        documents = statistics(folder, "collect", program, [program.stands_down])
        own = of_process(documents, program)
        for document in own:
            expect(document["collector"] == self.collector, f"it ran with {document['collector']}")
        if self.is_often and not program.stands_down:
            most = max(document["collections"] for document in own)
            expect(most >= COLLECTIONS, f"it had {most} collections, not at least {COLLECTIONS}")
            if self.collector != "lazy":
                expect(total(own, "concurrent_collections"), "no collection was concurrent")
        return summary(documents)


@dataclass
class FindingLeaks:
    houki: Path
    name = "leaks"

    def command(self, folder, program):
        return [self.houki, "leaks", "--exitcode", "0", "--report", folder / "leaks.json",
                "--stats", folder / "stats.json", "--", *program]

    def verify(self, folder, program):
        # The only check is made at exit, when the cause for standing down may have gone.
        reasons = [None, program.stands_down]
        documents = statistics(folder, "report", program, reasons)
        of_process(documents, program)
        reports = read_documents(folder / "leaks.json")
        for report in of_process(reports, program):
            skipped = report.get("skipped")
            expect(skipped in reasons, f"its report has skipped {skipped}")
        return f"{summary(documents)}, leaked_bytes {total(reports, 'leaked_bytes')}"


def under_houki(build):
    houki = build / "houki"
    return [*(Collecting(houki, collector, is_often) for is_often in (False, True)
              for collector in ("lazy", "mostly-parallel")), FindingLeaks(houki)]
