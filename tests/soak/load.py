"""Runs clients side by side."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

NOISE = random.Random(0).randbytes(1 << 20)


def some_bytes(chance, largest):
    """Most are short, and a few come near the largest size."""
    size = int(largest ** chance.random())
    start = chance.randrange(len(NOISE) - size)
    return NOISE[start:start + size]


def run_clients(client, count):
    """Runs the generators client(0), client(1)... to their ends, or until one fails.

    Each yields the number of replies that it has just checked. Returns the sum.
    """
    stopping = threading.Event()

    def drive(number):
        replies = 0
        try:
            for checked in client(number):
                replies += checked
                if stopping.is_set():
                    break
        except BaseException:
            stopping.set()
            raise
        return replies

    with ThreadPoolExecutor(count) as pool:
        try:
            return sum(pool.map(drive, range(count)))
        finally:
            stopping.set()
