"""Fails if an include points the wrong way between the folders of the source."""
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# A file may include from its own folder, and from those before it. A folder that is not listed
# belongs to the nearest one around it, unless that is one of the three at the top.
LIBRARY = [
    "stackscan/x86_64",
    "stackscan/linux",
    "stackscan/glibc",
    "stackscan/frames",
    "stackscan/resume",
    "stackscan/stop",
    "stackscan/roots",
    "collectors/heap",
    "collectors/mark",
    "collectors/dirty",
    "collectors/records",
    "collectors/keep",
    "collectors/cycle",
    "collectors/leaks",
    "collectors",
    "collectors/exact",
    "collectors/distributed",
    "preload/linking",
    "preload/settings",
    "preload/fallback",
    "preload/names",
    "preload/output",
    "preload/life",
    "preload/routing",
    "preload/wrappers",
    "preload",
]
# The command knows the library only by its variables and by what it writes.
COMMAND = ["tools/houki"]
# It reads the system's limits with the same code, and asks a process by the same rules.
SHARED = ["stackscan/linux/cgroup.h", "stackscan/linux/proc.h",
          "stackscan/linux/inspection_protocol.h"]

INCLUDE = re.compile(r'\s*#\s*include\s+"([^"]+)"')


def folder_of(path: Path, order: list[str]) -> str | None:
    for parent in path.parents:
        if str(parent) in order and (len(parent.parts) > 1 or parent == path.parent):
            return str(parent)
    return None


def faults_in(root: Path, path: Path, order: list[str]) -> Iterator[str]:
    own = folder_of(path, order)
    if own is None:
        yield f"{path}: its folder has no place in tools/lint/includes.py"
        return
    for number, line in enumerate((root / path).read_text().splitlines(), 1):
        if not (match := INCLUDE.match(line)) or (own in COMMAND and match[1] in SHARED):
            continue
        # A bare name is a public header, beside the file that includes it.
        included = Path(match[1]) if "/" in match[1] else path.parent / match[1]
        other = None if ".." in included.parts else folder_of(included, order)
        if other is None or order.index(other) > order.index(own):
            yield f"{path}:{number}: {own} may not include {match[1]}"


def main() -> None:
    root = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    faults = [fault
              for tops, order in ((["stackscan", "collectors", "preload"], LIBRARY),
                                  (COMMAND, COMMAND))
              for top in tops
              for path in sorted((root / top).rglob("*"))
              if path.suffix in (".c", ".h", ".S", ".inc")
              for fault in faults_in(root, path.relative_to(root), order)]
    sys.exit("\n".join(faults) or 0)


if __name__ == "__main__":
    main()
