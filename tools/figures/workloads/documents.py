"""Round-trip JSON documents on two threads."""

import json
from concurrent.futures import ThreadPoolExecutor


def round_trip(seed: int) -> int:
    rows = [{"id": i, "text": "t" * ((i + seed) % 900), "path": [i, str(i)]} for i in range(8000)]
    return len(json.loads(json.dumps(rows))[-1]["text"])


with ThreadPoolExecutor(2) as pool:
    print(sum(pool.map(round_trip, range(40))))
