"""Records are packed, so a field that holds an object is a pointer at an odd address."""

import zlib

import numpy

COUNT = 30000
layout = numpy.dtype([("kind", "i2"), ("payload", object), ("odd", "?"), ("samples", object)])
records = numpy.empty(COUNT, layout)
for number in range(COUNT):
    # Python passes only its larger objects on to malloc.
    payload = number.to_bytes(4, "little") * (150 + number % 100)
    records[number] = number * 13 % 251, payload, number % 2, numpy.arange(number, number + 160)

records = records[numpy.argsort(records["kind"], kind="stable")]
print(zlib.crc32(b"".join(records["payload"])))
print(zlib.crc32(numpy.stack(records["samples"])[::-1].cumsum(axis=1)))
