"""Named arrays with a few JSON fields, in one safetensors file. Reading it needs no torch."""

import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from satr.base.errors import SatrError
from satr.base.files import atomic_path, require_version

Ints = NDArray[np.int32]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Arrays = Mapping[str, NDArray[Any]]

_VERSION = 1
WAY_OUT = "local/run_cart_hybrid.sh and local/run_class_hmm.sh make these."


def write_arrays(path: Path, arrays: Arrays, fields: Mapping[str, Any]) -> None:
    arrays = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    fields = {"format_version": _VERSION, **fields}
    metadata = {"satr": json.dumps(fields | {"checksum": _checksum(arrays, fields)})}
    with atomic_path(path) as temporary:
        temporary.write_bytes(save(arrays, metadata))


@contextmanager
def read_arrays(path: Path) -> Iterator[tuple[Arrays, dict[str, Any]]]:
    """Whatever the block finds missing or out of shape counts as damage too."""
    if not path.is_file():
        raise SatrError(path.parent, f"has no {path.name}.", WAY_OUT)
    try:
        with safe_open(path, "np") as file:
            fields = json.loads(file.metadata()["satr"])
            require_version(path, fields["format_version"], _VERSION)
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        if "checksum" in fields:  # a file from a user's own program may have none
            require(fields.pop("checksum") == _checksum(arrays, fields))
        yield arrays, fields
    except (SafetensorError, LookupError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise SatrError(path, "is cut short, damaged, or not satr's.", WAY_OUT) from error


def require(*conditions: Any) -> None:
    """For use within `read_arrays`."""
    if not all(np.all(condition) for condition in conditions):
        raise ValueError


def _checksum(arrays: Arrays, fields: Mapping[str, Any]) -> int:
    checksum = zlib.crc32(json.dumps(fields).encode())
    for name, array in sorted(arrays.items()):
        checksum = zlib.crc32(f"{name} {array.dtype} {array.shape}".encode(), checksum)
        checksum = zlib.crc32(array.ravel().data, checksum)
    return checksum
