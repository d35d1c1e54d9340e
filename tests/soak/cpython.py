"""CPython's own tests. Every case must end as it does under glibc."""

from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from failure import expect
from processes import Process

MODULES = ["test_signal", "test_subprocess", "test_threading", "test_select", "test_mmap"]


def requirements(build):
    return [Path(f"/usr/lib/python3.11/test/{module}.py") for module in MODULES]


def outcomes(folder):
    """How many times each case had each outcome."""
    path = folder / "results.xml"
    expect(path.exists(), f"{folder.name} left no results")
    return Counter((case.get("name", "?"), outcome(case))
                   for case in ElementTree.parse(path).iter("testcase"))


def outcome(case):
    return next((tag for tag in ("error", "failure", "skipped") if case.find(tag) is not None),
                "passed")


def run(options, setup, folder):
    # With no --use, the tests that need the network or other resources are skipped.
    program = ["/usr/bin/python3.11", "-m", "test", "-j2", "--verbose3", "--timeout=600",
               "--junit-xml", folder / "results.xml", *MODULES]
    # Python's own allocator would keep the small objects out of Houki's heap.
    with Process(setup.command(folder, program), folder, PYTHONMALLOC="malloc") as tests:
        status = tests.status(1500)
    (folder / "status").write_text(str(status))

    reference = folder.parent / "glibc"
    found, expected = outcomes(folder), outcomes(reference)
    differences = sorted([(name, how, "here") for name, how in found - expected]
                         + [(name, how, "under glibc") for name, how in expected - found])
    expect(not differences, "\n".join("%s: %s %s" % line for line in differences[:40]))
    for module in MODULES:
        expect(any(name.startswith(f"test.{module}.") and how == "passed" for name, how in found),
               f"no case of {module} passed")
    expect(str(status) == (reference / "status").read_text(), f"ended with status {status}")
    tally = Counter(how for _, how in found.elements())
    summary = ", ".join(f"{count} {how}" for how, count in tally.most_common())
    return f"{summary}; {setup.verify(folder, {'python3.11': len(MODULES)})}"
