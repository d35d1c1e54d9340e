"""nginx made to lose a block on each request: it grows under glibc, and stays level under Houki."""

import random
import time

import shim
from failure import expect
from load import run_clients
from nginx_site import WORKERS, Site, executable
from processes import resident_bytes
from setups import Glibc, Reclaiming, total

MIB = 2**20
CLIENTS = 4
REQUESTS = 25
MOST_PER_SECOND = 2000
CONTROL_SECONDS = 10
# How far the workers' memory may rise, together, above its peak in the first third of the run.
TOLERANCE = 4 * MIB


def requirements(build):
    return [executable(build), shim.path(build)]


def setups(build):
    """The default settings: what someone with a leaking server would try."""
    return [Reclaiming(build / "houki", "collect", "lazy", pressure=())]


def client(site, number, seconds, samples):
    chance = random.Random(number)
    end = time.monotonic() + seconds
    while (now := time.monotonic()) < end:
        yield from site.visit(chance, REQUESTS)
        if number == 0 and len(site.workers) == WORKERS:
            samples.append(sum(map(resident_bytes, site.workers)))
        time.sleep(max(0, now + REQUESTS * CLIENTS / MOST_PER_SECOND - time.monotonic()))


def run(options, setup, folder):
    control = isinstance(setup, Glibc)
    seconds = CONTROL_SECONDS if control else options.leak_seconds
    site, samples = Site(options.build, folder), []
    with site.served(setup, LD_PRELOAD=shim.path(options.build)):
        replies = run_clients(lambda number: client(site, number, seconds, samples), CLIENTS)

    lost, third = replies * shim.LOST_BYTES, len(samples) // 3
    expect(third and lost > 4 * TOLERANCE, f"{replies} replies are too few to show a leak")
    peaks = [max(samples[:third]), max(samples[third:-third]), max(samples[-third:])]
    figures = (f"{replies} replies in {seconds} s lost at least {lost / MIB:.0f} MiB; peak memory "
               f"in each third {', '.join(f'{peak / MIB:.1f}' for peak in peaks)} MiB")
    if control:
        expect(peaks[-1] - peaks[0] > max(TOLERANCE, lost / 3), f"it did not grow: {figures}")
        return figures
    expect(max(peaks) - peaks[0] <= TOLERANCE, f"it grew: {figures}")
    work = setup.verify(folder, {"nginx": WORKERS})
    reclaimed = total(setup.statistics(folder), "reclaimed_bytes")
    expect(reclaimed >= lost - peaks[-1], f"too little was reclaimed: {figures}; {work}")
    return f"{figures}; {work}"
