"""PyPy's moving collector takes its arenas from malloc, and its compiled loops hold pointers."""

import zlib
from array import array

table = {}
for number in range(600000):
    key = f"key {number * 7 % 150001}"
    table[key] = (number, array("i", range(number, number + number % 40)), [key] * 3)
checksum = 0
for key, (number, samples, keys) in table.items():
    checksum = zlib.crc32(samples.tobytes() + keys[2].encode(), checksum)
print(len(table), checksum)
