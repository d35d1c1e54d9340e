"""Measures the tables of the manual, prints them, and writes each between its two markers."""
import argparse
import re
import sys
from pathlib import Path

from measuring import Bench
from tables import TABLES, Rows


def as_markdown(rows: Rows) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    lines.insert(1, "|---" + "|--:" * (len(rows[0]) - 1) + "|")
    return "\n".join(lines) + "\n"


def place_of(name: str, manual: Path) -> tuple[Path, re.Pattern[str]]:
    pattern = re.compile(f"(?<=<!-- bench: {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    for page in sorted(manual.glob("*.md")):
        if pattern.search(page.read_text()):
            return page, pattern
    sys.exit(f"bench: no page in {manual} has a place for the table '{name}'")


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--manual", type=Path, required=True)
    parser.add_argument("--rounds", type=int, required=True)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; by default all")
    arguments = parser.parse_args()
    for name in arguments.tables:
        if name not in TABLES:
            parser.error(f"no table is named '{name}': expected one of {', '.join(TABLES)}")
    places = {name: place_of(name, arguments.manual) for name in arguments.tables or TABLES}
    bench = Bench(arguments.build.resolve(), arguments.rounds)
    for name, (page, pattern) in places.items():
        table = as_markdown(TABLES[name](bench))
        print(table, flush=True)
        page.write_text(table.join(pattern.split(page.read_text(), maxsplit=1)))


if __name__ == "__main__":
    main()
