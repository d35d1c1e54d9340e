"""Usage: read_profile.py FILE. Decodes a gzipped profile.proto, checks it, and prints it."""
import gzip
import io
import sys
from collections import defaultdict
from typing import Any

Message = defaultdict[int, list[Any]]


def read_number(stream: io.BytesIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte, = stream.read(1)
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return number - (1 << 64) * (number >> 63)
    raise ValueError("a number of over ten bytes")


def unpack(data: bytes) -> list[int]:
    stream, numbers = io.BytesIO(data), []
    while stream.tell() < len(data):
        numbers.append(read_number(stream))
    return numbers


def decode(data: bytes) -> Message:
    stream = io.BytesIO(data)
    fields: Message = defaultdict(list)
    while stream.tell() < len(data):
        field, wire_type = divmod(read_number(stream), 8)
        number = read_number(stream)
        assert wire_type in (0, 2)
        fields[field].append(stream.read(number) if wire_type else number)
        assert not wire_type or len(fields[field][-1]) == number
    return fields


def number(message: Message, field: int) -> int:
    assert len(message[field]) <= 1
    return int(sum(message[field]))


class Profile:
    def __init__(self, data: bytes) -> None:
        self.fields = decode(data)
        self.strings: list[str] = [text.decode() for text in self.fields[6]]
        assert self.strings[0] == ""
        self.mappings, self.locations, self.functions = map(self.table, (3, 4, 5))

    def table(self, field: int) -> dict[int, Message]:
        rows = {number(row, 1): row for row in map(decode, self.fields[field])}
        assert len(rows) == len(self.fields[field]) and 0 not in rows
        return rows

    def text(self, message: Message, field: int) -> str:
        return self.strings[number(message, field)]

    def line(self, line: Message) -> str:
        function = self.functions[number(line, 1)]
        file = self.text(function, 4)
        return self.text(function, 2) + (f" {file}:{number(line, 2)}" if file else "")

    def show_sample(self, sample: Message) -> None:
        labels = [f"{self.text(label, 1)}={self.text(label, 2) or number(label, 3)}"
                  for label in map(decode, sample[3])]
        print("sample", *unpack(sample[2][0]), *labels)
        for location in (self.locations[key] for key in unpack(sample[1][0])):
            assert number(location, 2) in self.mappings
            lines = " in ".join(map(self.line, map(decode, location[4])))
            print(f"  {number(location, 2)}+{number(location, 3)} {lines}")

    def show(self) -> None:
        print("types", *(f"{self.text(row, 1)}/{self.text(row, 2)}"
                         for row in map(decode, self.fields[1])))
        print("default", self.text(self.fields, 14))
        for index in self.fields[13]:
            print("comment", self.strings[index])
        for key, mapping in self.mappings.items():
            assert number(mapping, 7), "pprof would look for the binary"
            print("mapping", key, self.text(mapping, 5), self.text(mapping, 6))
        for sample in map(decode, self.fields[2]):
            self.show_sample(sample)


with gzip.open(sys.argv[1]) as file:
    Profile(file.read()).show()
