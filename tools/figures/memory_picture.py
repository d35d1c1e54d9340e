"""Draws the resident memory of the leaky example over time, without Houki and with it."""
import argparse
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

SAMPLE_SECONDS = 0.005
PAGE_MEGABYTES = os.sysconf("SC_PAGE_SIZE") / 2**20

WIDTH, HEIGHT = 720, 230
LEFT, RIGHT, TOP, BOTTOM = 66, 590, 14, 182
# The picture has no background. These middle tones stand out from both white and black.
GREY, ORANGE, BLUE = "#777d85", "#cf5f17", "#2b7fd9"


@dataclass(frozen=True)
class Sample:
    seconds: float
    megabytes: float


@dataclass(frozen=True)
class Run:
    name: str
    colour: str
    samples: list[Sample]

    @property
    def peak(self) -> float:
        return max(sample.megabytes for sample in self.samples)


@dataclass(frozen=True)
class Axis:
    """Goes from zero at pixel `start` to the first round value above `most` at pixel `end`."""
    most: float
    start: int
    end: int

    def ticks(self) -> list[float]:
        power = 10.0 ** math.floor(math.log10(self.most / 6))
        step = next(power * digit for digit in (1, 2, 5, 10) if power * digit * 6 >= self.most)
        return [step * i for i in range(math.ceil(self.most / step) + 1)]

    def pixel(self, value: float) -> float:
        return round(self.start + (self.end - self.start) * value / self.ticks()[-1], 1)


def measure(command: list[str]) -> list[Sample]:
    samples = []
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
            # A process that is ending has no pages.
            if pages:
                samples.append(Sample(time.monotonic() - began, pages * PAGE_MEGABYTES))
            time.sleep(SAMPLE_SECONDS)
    if process.returncode or not samples:
        sys.exit(f"picture: {' '.join(command)} ended with status {process.returncode}")
    return samples


def text(x: float, y: float, words: str, anchor: str, more: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}"{more}>{words}</text>'


def draw_axes(across: Axis, up: Axis) -> Iterator[str]:
    for megabytes in up.ticks():
        y = up.pixel(megabytes)
        yield (f'<path d="M{LEFT} {y}H{RIGHT}" stroke="{GREY}" '
               f'stroke-opacity="{0.25 if megabytes else 1}"/>')
        yield text(LEFT - 8, y + 5, f"{megabytes:g}", "end")
    for seconds in across.ticks():
        x = across.pixel(seconds)
        yield f'<path d="M{x} {BOTTOM}v5" stroke="{GREY}"/>'
        yield text(x, BOTTOM + 20, f"{seconds:g}", "middle")
    yield text((LEFT + RIGHT) / 2, HEIGHT - 8, "Time (seconds)", "middle")
    yield text(-(TOP + BOTTOM) / 2, 16, "Resident memory (MB)", "middle",
               ' transform="rotate(-90)"')


def draw_run(run: Run, across: Axis, up: Axis) -> Iterator[str]:
    points = [(across.pixel(sample.seconds), up.pixel(sample.megabytes)) for sample in run.samples]
    yield (f'<polyline fill="none" stroke="{run.colour}" stroke-width="2.5" '
           f'stroke-linejoin="round" points="{" ".join(f"{x},{y}" for x, y in points)}"/>')
    x, y = points[-1]
    yield text(x + 8, y + 3, run.name, "start", f' fill="{run.colour}" font-weight="bold"')


def draw(runs: list[Run]) -> Iterator[str]:
    across = Axis(max(run.samples[-1].seconds for run in runs), LEFT, RIGHT)
    up = Axis(max(run.peak for run in runs), BOTTOM, TOP)
    yield (f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" '
           f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="14" fill="{GREY}">')
    yield "<title>Resident memory of the leaky example, without Houki and with it</title>"
    yield from draw_axes(across, up)
    for run in runs:
        yield from draw_run(run, across, up)
    yield "</svg>"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--output", type=Path, required=True)
    options = parser.parse_args()
    leaky, houki = str(options.build / "examples/leaky"), str(options.build / "houki")
    # `houki run` becomes the program, so it is the process to watch.
    runs = [Run("without Houki", ORANGE, measure([leaky])),
            Run("with Houki", BLUE, measure([houki, "run", "--", leaky]))]
    options.output.write_text("\n".join(draw(runs)) + "\n")


if __name__ == "__main__":
    main()
