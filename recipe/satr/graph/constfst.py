"""OpenFst's "const" files as two arrays, so that they can be made at once, and mapped without OpenFst."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from satr.base.errors import SatrError

STATE = np.dtype([("final", "<f4"), ("first_arc", "<u4"), ("arcs", "<u4"), ("epsilons", "<u4", 2)])
ARC = np.dtype([("input", "<i4"), ("output", "<i4"), ("cost", "<f4"), ("next_state", "<i4")])

_TYPES = struct.pack("<ii5si8s", 2125659606, 5, b"const", 8, b"standard")
# Version, flags, properties, start, states, arcs.
_HEADER = struct.Struct("<iiQqqq")
_UNALIGNED, _EXPANDED, _INPUT_SORTED = 2, 1, 1 << 28


@dataclass(frozen=True)
class ConstFst:
    start: int
    states: NDArray[np.void]
    arcs: NDArray[np.void]

    def to_bytes(self) -> bytes:
        header = _HEADER.pack(_UNALIGNED, 0, _EXPANDED, self.start, len(self.states), len(self.arcs))
        return b"".join([_TYPES, header, self.states.tobytes(), self.arcs.tobytes()])

    def write_sorted(self, path: Path) -> None:
        """For `map`, with no copy in memory. The arcs must be sorted by input label."""
        properties = _EXPANDED | _INPUT_SORTED
        header = _HEADER.pack(_UNALIGNED, 0, properties, self.start, len(self.states), len(self.arcs))
        with path.open("wb") as file:
            file.writelines([_TYPES, header, self.states.data, self.arcs.data])

    @classmethod
    def map(cls, path: Path, way_out: str) -> Self:
        """Map a graph whose arcs are sorted by input label. The decoder checks the arcs that it meets."""
        try:
            data = np.memmap(path, mode="r")
            version, flags, properties, start, states, arcs = _HEADER.unpack_from(data.data, len(_TYPES))
            if data[: len(_TYPES)].tobytes() != _TYPES or (version, flags) != (_UNALIGNED, 0):
                raise SatrError(path, "is not a const FST with standard arcs and no symbol tables.", way_out)
            if not properties & _INPUT_SORTED:
                raise SatrError(path, "is not sorted by input label.", way_out)
            offset = len(_TYPES) + _HEADER.size
            size = offset + states * STATE.itemsize + arcs * ARC.itemsize
            if not 0 <= start < states or arcs < 0 or size != len(data):
                raise ValueError
            state_array = np.frombuffer(data, STATE, states, offset)
            return cls(start, state_array, np.frombuffer(data, ARC, arcs, offset + state_array.nbytes))
        except OSError as error:
            raise SatrError(path, f"cannot be read: {error.strerror}.", way_out) from error
        except (ValueError, OverflowError, struct.error):
            raise SatrError(path, "is cut short or damaged.", way_out) from None
