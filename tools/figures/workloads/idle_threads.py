"""Threads do a little work and then wait. Prints the resident MiB. Usage: idle_threads.py COUNT"""
import json
import sys
import threading
from pathlib import Path

count = int(sys.argv[1])
idle = threading.Barrier(count + 1)
ended = threading.Event()


def serve() -> None:
    json.loads(json.dumps([{"id": size, "text": "x" * size} for size in range(0, 4000, 200)]))
    idle.wait()
    ended.wait()


for _ in range(count):
    threading.Thread(target=serve).start()
idle.wait()
words = Path("/proc/self/smaps_rollup").read_text().split()
ended.set()
print(int(words[words.index("Rss:") + 1]) // 1024)
