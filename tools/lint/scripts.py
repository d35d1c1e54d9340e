"""Lints every Python and shell script under the current folder, but for those in exempt.txt, and
checks the types of the JavaScript that each jsconfig.json covers."""
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

EXEMPT = Path("tools/lint/exempt.txt")
ENDINGS = {".py": "python", ".sh": "shell", ".bash": "shell"}
SHEBANGS = {"python": rb"#!.*\bpython", "shell": rb"#!.*\b(ba|da|k)?sh\b"}

FLAKE8 = ["flake8", "--max-line-length", "100"]
# An exempt module lends its types to a script that imports it, without being checked itself.
MYPY = ["mypy", "--strict", "--follow-imports=silent", f"--cache-dir={os.devnull}"]


def is_source(folder: Path) -> bool:
    """A build folder may have any name, so it is known by what the Makefile keeps in it."""
    return folder not in (Path(".git"), Path("build")) and not (folder / "settings/CC").exists()


def files_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.is_symlink():
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and is_source(path):
            yield from files_in(path)


def language_of(path: Path) -> str | None:
    if path.suffix in ENDINGS:
        return ENDINGS[path.suffix]
    with path.open("rb") as file:
        first = file.readline(200)
    return next((name for name, shebang in SHEBANGS.items() if re.match(shebang, first)), None)


def passes(linter: list[str], paths: list[Path]) -> bool:
    return not paths or subprocess.run([*linter, *map(str, paths)]).returncode == 0


def main() -> None:
    exempt = {Path(line) for line in EXEMPT.read_text().splitlines() if not line.startswith("#")}
    if gone := sorted(str(path) for path in exempt if not path.exists()):
        sys.exit(f"{EXEMPT} names what is not there: {' '.join(gone)}")
    languages = {path: language_of(path) for path in files_in(Path()) if path not in exempt}
    python = [path for path, language in languages.items() if language == "python"]
    shell = [path for path, language in languages.items() if language == "shell"]
    results = [passes(FLAKE8, python), passes(["shellcheck"], shell)]
    # One at a time, because mypy refuses two scripts of one name, or two without an ending.
    results += [passes([*MYPY, "--no-error-summary"], [path])
                for path in python if path.parts[0] != "tests"]
    results += [passes(["tsc", "--project"], [path])
                for path in languages if path.name == "jsconfig.json"]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
