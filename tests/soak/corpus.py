"""Debian's programs that are hard on a conservative collector. Each row of corpus.tsv is a part."""

import dataclasses
import shlex
import shutil
from itertools import zip_longest
from pathlib import Path

import corpus_setups
from failure import Failure, expect
from processes import Process
from setups import Glibc, output_lines

TABLE = Path(__file__).with_suffix(".tsv")
WORKLOADS = TABLE.with_name("workloads")
SECONDS = 300


def unpacked(build):
    return build / "tests/soak/unpacked"


def share_houki(setup, folder):
    """The setup with a copy of Houki that any user can run, and that no rebuild changes."""
    copy = folder.parent.parent / "houki"
    if not copy.exists():
        copy.mkdir()
        for name in ("houki", "libhouki.so"):
            shutil.copy(setup.houki.with_name(name), copy)
    for path in (copy, *copy.iterdir()):
        path.chmod(0o755)
    return dataclasses.replace(setup, houki=copy / "houki")


def prepare(setup, folder):
    """Makes the folder that a command runs in: the workloads, and `tested` for this setup."""
    # A server that refuses root has to reach this folder as another user.
    for path in (folder.parent.parent, folder.parent):
        path.chmod(0o711)
    if not isinstance(setup, Glibc):
        setup = share_houki(setup, folder)
    work = shutil.copytree(WORKLOADS, folder / "work")
    launcher = shlex.join(map(str, setup.command(folder, [])))
    (work / "tested").write_text(f'#!/bin/sh\nexec {launcher} "$@"\n')
    (work / "tested").chmod(0o755)
    return work


def compare(output, reference):
    pairs = zip_longest(output.splitlines(True), reference.splitlines(True), fillvalue=b"")
    for number, (found, expected) in enumerate(pairs, 1):
        if found != expected:
            raise Failure(f"line {number} is {found[:70]}, and under glibc {expected[:70]}")


@dataclasses.dataclass
class Program:
    name: str
    packages: list
    process: str
    stands_down: str | None
    command: str

    def requirements(self, build):
        return [unpacked(build) / f"{name[1:]}.done" if name.startswith("+")
                else Path("/usr/share/doc", name) for name in self.packages]

    def setups(self, build):
        return corpus_setups.under_houki(build)

    def run(self, options, setup, folder):
        work = prepare(setup, folder)
        shell = ["bash", "-e", "-o", "pipefail", "-c", f"exec >stdout; cd work; {self.command}"]
        # Given no address, GLib would start a session bus, outside the process group.
        with Process(shell, folder, PATH=f"{work}:/usr/bin:/bin", HOME=work, TMPDIR=work, TZ="UTC",
                     DBUS_SESSION_BUS_ADDRESS="disabled:",
                     UNPACKED=unpacked(options.build)) as process:
            status = process.status(SECONDS)
        # Every workload ends with 0 under glibc, or a missing program would pass everywhere.
        last_words = [line[:160] for line in output_lines(folder)[-3:]]
        expect(status == 0, "\n".join([f"ended with status {status}", *last_words]))
        output = (folder / "stdout").read_bytes()
        expect(output, "it printed nothing")
        if isinstance(setup, Glibc):
            result = "the reference"
        else:
            compare(output, (folder.parent / "glibc/stdout").read_bytes())
            result = setup.verify(folder, self)
        shutil.rmtree(work)
        return result


def programs():
    for line in TABLE.read_text().splitlines():
        if line and not line.startswith("#"):
            name, packages, process, exception, command = line.split("\t")
            reason = exception.partition("stood_down=")[2] or None
            yield Program(name, packages.split(), process, reason, command)


PARTS = {f"corpus.{program.name}": program for program in programs()}
