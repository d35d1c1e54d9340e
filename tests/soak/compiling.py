"""A parallel build of Houki's own command with make and gcc, compared byte for byte."""

import shutil
from pathlib import Path

from failure import expect
from processes import Process

SOURCE = Path(__file__).resolve().parents[2]
FOLDERS = ["collectors", "preload", "stackscan", "tests", "tools"]


def requirements(build):
    return [Path("/usr/bin/make"), Path("/usr/bin/gcc")]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes()
            for path in folder.rglob("*") if path.is_file()}


def copy_source(copy):
    """Every run builds one copy, so that an edit made meanwhile is not taken for damage."""
    for name in FOLDERS:
        shutil.copytree(SOURCE / name, copy / name)
    shutil.copy(SOURCE / "Makefile", copy)


def run(options, setup, folder):
    source = folder.parent / "source"
    if not source.exists():
        copy_source(source)
    # Every run builds in the same place, because the outputs hold their own paths.
    output = folder.parent / "output"
    shutil.rmtree(output, ignore_errors=True)
    program = ["make", "-C", source, "-j4", f"BUILD={output}", output / "houki"]
    with Process(setup.command(folder, program), folder) as make:
        make.expect_success(900)
    output.rename(folder / "output")
    built, reference = contents(folder / "output"), contents(folder.parent / "glibc/output")
    expect("houki" in built, "the command was not built")
    different = sorted(name for name in built | reference if built.get(name) != reference.get(name))
    expect(not different, f"these differ from glibc's: {' '.join(different)}")
    compiled = sum(name.endswith(".c.o") for name in built)
    work = setup.verify(folder, {"make": 1, "cc1": compiled, "as": 1, "ld": 1})
    return f"{len(built)} files; {work}"
