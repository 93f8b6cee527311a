"""Reading a file for OpenFst, which trusts every number in it, and crashes on a wrong one."""

import struct
from pathlib import Path
from typing import Any

import numpy as np
import pynini
import pywrapfst

from satr.base.errors import SatrError
from satr.graph.constfst import ARC, STATE, ConstFst
from satr.lm.automaton import MAX_COST

_MAGIC = 2125659606
_HAS_SYMBOLS, _ALIGNED = (1, 2), 4  # the header's flags


def read_fst(path: Path, inputs: int, outputs: int, way_out: str) -> pynini.Fst:
    """A vector or const FST whose labels are below `inputs` and `outputs`. No stated property is used."""
    try:
        fst = _parse(_Cursor(path.read_bytes()))
        _check(fst, inputs, outputs)
    except OSError as error:
        raise SatrError(path, f"cannot be read: {error.strerror}.", way_out) from error
    except _Damage as error:
        raise SatrError(path, f"is damaged, or not an FST: {error}.", way_out) from None
    return pynini.Fst.from_pywrapfst(pywrapfst.Fst.read_from_string(fst.to_bytes()))


def count_arcs(fst: pynini.Fst) -> int:
    return sum(map(fst.num_arcs, range(fst.num_states())))


class _Damage(Exception):
    pass


def _require(condition: object, cause: str) -> None:
    if not condition:
        raise _Damage(cause)


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self.data, self.offset = data, 0

    def take(self, size: int) -> bytes:
        _require(0 <= size <= len(self.data) - self.offset, "it is cut short")
        self.offset += size
        return self.data[self.offset - size : self.offset]

    def unpack(self, form: str) -> tuple[Any, ...]:
        return struct.unpack(form, self.take(struct.calcsize(form)))

    def string(self) -> bytes:
        return self.take(*self.unpack("<i"))


def _parse(file: _Cursor) -> ConstFst:
    _require(file.unpack("<i") == (_MAGIC,), "it does not start as OpenFst's files do")
    kind, arc_type = file.string(), file.string()
    _require(
        kind in (b"vector", b"const") and arc_type == b"standard",
        "only vector and const, of standard arcs, are read",
    )
    _, flags, _, start, count, arcs = file.unpack("<iiQqqq")
    for flag in _HAS_SYMBOLS:
        if flags & flag:
            file.take(4), file.string()
            for _ in range(file.unpack("<qq")[1]):
                file.string(), file.take(8)
    if kind == b"const":
        arrays = []
        for size, dtype in (count, STATE), (arcs, ARC):
            file.take(-file.offset % 16 if flags & _ALIGNED else 0)
            arrays.append(np.frombuffer(file.take(size * dtype.itemsize), dtype))
        return ConstFst(start, *arrays)

    heads: list[tuple[Any, ...]] = []
    bodies = []
    # One that was written to a pipe has no count.
    while len(heads) != count and (count >= 0 or file.offset < len(file.data)):
        heads.append(file.unpack("<fq"))
        bodies.append(file.take(heads[-1][1] * ARC.itemsize))
    states = np.zeros(len(heads), STATE)
    states["final"], states["arcs"] = np.reshape(heads, (-1, 2)).T
    states["first_arc"] = states["arcs"].cumsum() - states["arcs"]
    return ConstFst(start, states, np.frombuffer(b"".join(bodies), ARC))


def _check(fst: ConstFst, inputs: int, outputs: int) -> None:
    states, arcs = fst.states, fst.arcs
    ends = states["arcs"].cumsum()
    _require(0 <= fst.start < len(states), "it has no start")
    _require(
        ends[-1] == len(arcs) and (states["first_arc"] == ends - states["arcs"]).all(),
        "its arcs are miscounted",
    )
    for field, limit, cause in (
        ("next_state", len(states), "an arc leads to no state"),
        ("input", inputs, "an input label has no symbol"),
        ("output", outputs, "an output label has no symbol"),
    ):
        _require(((arcs[field] >= 0) & (arcs[field] < limit)).all(), cause)
    for costs in arcs["cost"], states["final"]:
        _require(((abs(costs) <= MAX_COST) | (costs == np.inf)).all(), "a cost is out of range")
