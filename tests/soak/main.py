"""Runs real programs under glibc, then under Houki in each of its setups."""

import argparse
import shutil
import signal
import sys
import tempfile
import textwrap
import time
import traceback
from pathlib import Path

import compiling
import corpus
import cpython
import leaking
import memcached
import nginx
import valgrind
from failure import Failure
from setups import Glibc, under_houki

PARTS = {"memcached": memcached, "nginx": nginx, "gcc": compiling, "cpython": cpython,
         "leak": leaking, **corpus.PARTS, **valgrind.PARTS}
GROUPS = {"corpus": list(corpus.PARTS), "valgrind": list(valgrind.PARTS), "all": list(PARTS)}


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join([*GROUPS, *PARTS]))
    parser.add_argument("--build", type=lambda text: Path(text).resolve(), default="build",
                        metavar="FOLDER", help="where Houki was built")
    parser.add_argument("--setup", default="", metavar="PREFIX",
                        help="only glibc and the setups that start so: check, ignore-free.lazy; "
                             "in the corpus default, often, often.lazy, leaks")
    parser.add_argument("--leak-seconds", type=int, default=300, metavar="SECONDS",
                        help="how long the leaking server is loaded under Houki (300)")
    parser.add_argument("--keep-logs", action="store_true", help="even if nothing fails")
    options = parser.parse_args()
    options.parts = list(dict.fromkeys(
        name for word in options.parts or ["all"] for name in GROUPS.get(word, [word])))
    for name in options.parts:
        if name not in PARTS:
            parser.error(f"no part is called {name}: choose from {', '.join([*GROUPS, *PARTS])}")
        for path in PARTS[name].requirements(options.build):
            if not path.exists():
                parser.exit(2, f"soak: {name} needs {path}: run `make soak-deps`\n")
    if not any(chosen_setups(options, name) for name in options.parts):
        parser.error(f"no setup starts with {options.setup}")
    return options


def chosen_setups(options, name):
    setups = getattr(PARTS[name], "setups", under_houki)(options.build)
    return [setup for setup in setups if setup.name.startswith(options.setup)]


def attempt(options, name, setup, scratch):
    folder = scratch / name / setup.name
    folder.mkdir(parents=True)
    began = time.monotonic()
    try:
        passed, text = True, PARTS[name].run(options, setup, folder)
    except Exception as error:  # A damaged reply can upset any parser on its way.
        why = str(error) if isinstance(error, Failure) else traceback.format_exc(-3).rstrip()
        passed, text = False, "FAILED\n" + textwrap.indent(f"{why}\nsee {folder}", "    ")
    print(f"{name} {setup.name} ({time.monotonic() - began:.0f} s): {text}", flush=True)
    return passed


def main():
    options = parse_options()
    # Leave through the blocks that stop the servers. Handlers also keep the programs from
    # inheriting an ignored signal, as they would in a background job.
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    scratch = Path(tempfile.mkdtemp(prefix="houki-soak-"))
    results = []
    try:
        for name in options.parts:
            if setups := chosen_setups(options, name):
                results.append(attempt(options, name, Glibc(), scratch))
                if results[-1]:
                    results += [attempt(options, name, setup, scratch) for setup in setups]
    finally:
        if all(results) and not options.keep_logs:
            shutil.rmtree(scratch)
        else:
            print(f"The logs are in {scratch}")
    print(f"{results.count(True)} passed, {results.count(False)} failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
