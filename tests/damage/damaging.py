"""Seeded ways to damage a file. Each knows a format, so that the damage gets past the first check."""

import gzip
import json
import math
import re
import struct

_INTEGERS = [-1, -2, 0, 1, 2, 3, 5, 7, 11, 20, 100, 1000, 2**24, 2**31 - 1, -(2**31)]
_FLOATS = [math.nan, math.inf, -math.inf, 3e38, -3e38, 1e9, -1e9, 9e3, -9e3, -50.0, -0.5]
_WORDS = [struct.pack("<i", n) for n in _INTEGERS] + [struct.pack("<f", x) for x in _FLOATS]
_VALUES = [
    *_INTEGERS,
    *_FLOATS,
    10**12,
    10**400,
    None,
    True,
    "",
    "x",
    "\ud800",
    [],
    [[]],
    [1, "x"],
    {},
    {"x": 1},
]
_FIELDS = [
    *map(str, _INTEGERS + _FLOATS),
    "",
    "9" * 30,
    "x",
    "\0",
    "\n",
    "\n\n",
    "<s>",
    "</s>",
    "<unk>",
    "#0",
]


def binary(data, random):
    """What a disk, a transfer or a wrong program does to any file."""
    at, size = random.randrange(len(data) or 1), random.randrange(1, 64)
    return random.choice(
        [
            data[:at],
            data[:at] + data[at + size :],
            data[:at] + random.randbytes(size) + data[at:],
            data[:at] + random.randbytes(size) + data[at + size :],
            data[:at] + bytes(size) + data[at + size :],
            data[:at] + bytes(byte ^ 1 << size % 8 for byte in data[at : at + 1]) + data[at + 1 :],
        ]
    )


def numbers(data, random):
    """Telling values in place of some 32-bit fields. Arrays run to the file's end, so we count from there."""
    data = bytearray(data)
    for _ in range(random.choice([1, 1, 2, 5, 20])):
        at = len(data) - 4 * random.randint(1, len(data) // 4)
        data[at : at + 4] = random.choice(_WORDS)
    return bytes(data)


def filled_bytes(data, random):
    """Some of the bytes that are not 0 changed, since the pages of a small database are mostly empty."""
    data = bytearray(data)
    for at in random.sample([at for at, byte in enumerate(data) if byte], random.choice([1, 2, 5])):
        data[at] = random.choice([0, 1, 7, random.randrange(256)])
    return bytes(data)


def text(data, random):
    """Fields replaced, and lines dropped, repeated or moved."""
    lines = data.decode().split("\n")
    for _ in range(random.choice([1, 1, 2, 4])):
        a, b = random.randrange(len(lines)), random.randrange(len(lines))
        if random.random() < 0.3:
            lines[a : a + 1] = random.choice(
                [[""], [lines[b]], [lines[a], lines[b]], lines[a : a + 1] * (a == 0)]
            )
            continue
        fields, others = (re.split(r"([\s,_=])", lines[n]) for n in (a, b))
        fields[random.randrange(0, len(fields), 2)] = random.choice(random.choice([_FIELDS, others[::2]]))
        lines[a] = "".join(fields)
    return "\n".join(lines).encode()


def gzipped_text(data, random):
    return gzip.compress(text(gzip.decompress(data), random), 1)


def record(data, random):
    """One value of a JSON document replaced or dropped."""
    return json.dumps(_changed(json.loads(data), random)).encode() if random.random() < 0.99 else b"[" * 10**5


def automaton_header(data, random):
    magic, header, arrays = data.split(b"\n", 2)
    header = magic + b"\n" + record(header, random)
    return header + b" " * (7 - len(header) % 8 + (random.random() < 0.1)) + b"\n" + arrays


def safetensors_header(data, random):
    """Mostly our own record in it, which has the layers."""
    end = 8 + int.from_bytes(data[:8], "little")
    header = json.loads(data[8:end])
    if random.random() < 0.8:
        header["__metadata__"]["satr"] = record(header["__metadata__"]["satr"], random).decode()
    else:
        header = _changed(header, random)
    packed = json.dumps(header).encode()
    packed += b" " * (-len(packed) % 8)
    return len(packed).to_bytes(8, "little") + packed + data[end:]


def _changed(value, random):
    if not value or not isinstance(value, dict | list) or random.random() < 0.1:
        return random.choice(_INTEGERS if type(value) is int and random.random() < 0.5 else _VALUES)
    key = random.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if random.random() < 0.1:
        del value[key]
    else:
        value[key] = _changed(value[key], random)
    return value
