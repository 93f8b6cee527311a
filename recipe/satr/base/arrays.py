"""Named arrays with a few JSON fields and a checksum, in one safetensors file. This needs no torch."""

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

Arrays = Mapping[str, NDArray[Any]]

_VERSION = 1


def write_arrays(path: Path, arrays: Arrays, fields: Mapping[str, Any], *, of_network: bool = False) -> None:
    """The checksum `of_network` spells types and shapes as torch does."""
    arrays = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    fields = {"format_version": _VERSION, **fields}
    metadata = {"satr": json.dumps(fields | {"checksum": _checksum(arrays, fields, of_network)})}
    with atomic_path(path) as temporary:
        temporary.write_bytes(save(arrays, metadata))


@contextmanager
def read_arrays(
    path: Path, way_out: str, *, of_network: bool = False
) -> Iterator[tuple[Arrays, dict[str, Any]]]:
    """Whatever the block finds missing or out of shape counts as damage too."""
    if not path.is_file():
        raise SatrError(path.parent, f"has no {path.name}.", way_out)
    try:
        with safe_open(path, "np") as file:
            fields = json.loads(file.metadata()["satr"])
            require_version(path, fields["format_version"], _VERSION)
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        # A file from a user's own program may have none.
        if "checksum" in fields and fields.pop("checksum") != _checksum(arrays, fields, of_network):
            raise SatrError(path, "is damaged: its checksum is wrong.", way_out)
        yield arrays, fields
    except (SafetensorError, LookupError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise SatrError(path, "is cut short, damaged, or not satr's.", way_out) from error


def require(*conditions: Any) -> None:
    """For use within `read_arrays`."""
    if not all(np.all(condition) for condition in conditions):
        raise ValueError


def _checksum(arrays: Arrays, fields: Mapping[str, Any], of_network: bool) -> int:
    checksum = zlib.crc32(json.dumps(fields).encode())
    for name, array in sorted(arrays.items()):
        kind = f"torch.{array.dtype} {list(array.shape)}" if of_network else f"{array.dtype} {array.shape}"
        checksum = zlib.crc32(f"{name} {kind}".encode(), checksum)
        checksum = zlib.crc32(array.ravel().data, checksum)
    return checksum
