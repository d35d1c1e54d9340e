"""With the same suppression files, what remains must equal what remains under Valgrind."""

import dataclasses
import json
import re
from pathlib import Path

import corpus
from corpus_setups import FindingLeaks
from failure import expect
from processes import Process
from setups import Glibc, read_documents

SECONDS = 300
FOUND = 23
# Houki's depth, and the allocation function.
VALGRIND = ["valgrind", "--leak-check=full", "--num-callers=31", "--undef-value-errors=no",
            "--keep-debuginfo=yes", "--errors-for-leak-kinds=definite", f"--error-exitcode={FOUND}"]
OWN_FILE = "/usr/libexec/valgrind/default.supp"
PYTHON_FILE = "/usr/lib/valgrind/python3.supp"
NCURSES_FILE = "/usr/lib/valgrind/ncurses.supp"
GLIB_FILE = "usr/share/glib-2.0/valgrind/glib.supp"  # unpacked
MPI_FILE = "/usr/share/openmpi/openmpi-valgrind.supp"
LINKING = ["-shared", "-o", "out.so", "/usr/lib/x86_64-linux-gnu/crti.o"]
# Open MPI's network libraries lose labels whose length depends on the process id.
LABELS = "".join(f"{{\nlabel\nMemcheck:Leak\n...\nobj:*/{library}.so*\n}}\n"
                 for library in ("libinfinipath", "libpsm*"))

# Unloading a library loses what its globals held.
UNLOADING_NCURSES = """import ctypes, _ctypes
library = ctypes.CDLL("libtinfo.so.6")
library.setupterm(b"xterm", 1, None)
library.keyname(1)
_ctypes.dlclose(library._handle)"""
CALLING_GLIB = """import ctypes
library = ctypes.CDLL("libglib-2.0.so.0")
for _ in range(20):
    library.g_build_filename(b"a", b"b", None)
    library.g_build_path(b"/", b"c", b"d", None)
    library.g_strdup(b"not suppressed")"""


def status_of(command, folder):
    with Process(command, folder, PATH="/usr/bin:/bin", HOME=folder.parent) as process:
        return process.status(SECONDS)


def flags_for(files):
    return [f"--suppressions={file}" for file in files]


def under_valgrind(arguments, folder, name):
    log = folder / f"{name}.log"
    status = status_of([*VALGRIND, f"--log-file={log}", *arguments], folder)
    lost = dict(re.findall(r"(definitely|indirectly) lost: ([\d,]+) bytes", log.read_text()))
    direct, indirect = (int(lost.get(kind, "0").replace(",", ""))
                        for kind in ("definitely", "indirectly"))
    return {"direct": direct, "indirect": indirect, "status": status}


@dataclasses.dataclass
class Program:
    command: list
    files: list
    generates: bool = False  # every other entry that Valgrind offers is added to the files

    def paths(self, build):
        return [corpus.unpacked(build) / file for file in self.files]

    def requirements(self, build):
        return [Path("/usr/bin/valgrind"), Path(self.command[0]), *self.paths(build)]

    def setups(self, build):
        return [FindingLeaks(build / "houki")]

    def make_reference(self, folder, files):
        before = under_valgrind(["--gen-suppressions=all", "--show-leak-kinds=definite,indirect",
                                 *self.command], folder, "before")
        entries = re.findall(r"^{$.*?^}\n", (folder / "before.log").read_text(), re.M | re.S)
        chosen = sorted(entries)[::2] if self.generates else []
        (folder / "generated.supp").write_text("".join([LABELS, *chosen]))
        after = under_valgrind([*flags_for(files), *self.command], folder, "after")
        expect(after != before, f"the files suppress nothing of {before}")
        (folder / "remaining.json").write_text(json.dumps(after))
        return f"under Valgrind {before}, and with the files {after}"

    def run(self, options, setup, folder):
        reference = folder.parent / "glibc"
        files = [*self.paths(options.build), reference / "generated.supp"]
        if isinstance(setup, Glibc):
            return self.make_reference(folder, files)
        status = status_of([setup.houki, "leaks", "--report", folder / "leaks.json",
                            *flags_for(files), "--", *self.command], folder)
        leaks = read_documents(folder / "leaks.json")[-1]["leaks"]
        remaining = {kind: sum(leak["bytes"] for leak in leaks if leak["kind"] == kind)
                     for kind in ("direct", "indirect")} | {"status": status}
        expected = json.loads((reference / "remaining.json").read_text())
        expect(remaining == expected, f"{remaining} remains, and under Valgrind {expected}")
        return f"{remaining}"


PARTS = {f"valgrind.{name}": program for name, program in {
    "ncurses": Program(["/usr/bin/python3", "-c", UNLOADING_NCURSES], [NCURSES_FILE, PYTHON_FILE]),
    "glib": Program(["/usr/bin/python3", "-c", CALLING_GLIB], [GLIB_FILE, PYTHON_FILE]),
    "perl": Program(["/usr/bin/perl", "-e", "1"], [OWN_FILE], True),
    "openmpi": Program(["/usr/bin/ompi_info"], [MPI_FILE], True),
    "tar": Program(["/usr/bin/tar", "cf", "out.tar", "/etc/passwd"], [OWN_FILE], True),
    "ld": Program(["/usr/bin/ld", *LINKING], [OWN_FILE], True),
    "gold": Program(["/usr/bin/ld.gold", *LINKING], [OWN_FILE], True),
}.items()}
