"""A network and how to train it, as a TOML file under conf/networks describes them."""

import math
from dataclasses import MISSING, asdict, dataclass, fields
from pathlib import Path
from typing import Any, Literal, Self, get_args, get_origin

from satr.base.errors import SatrError
from satr.base.textfile import read_lines
from satr.image.opening import Pixels
from satr.image.preparation import Preparation
from satr.optical.normalisation import normalised

Size = tuple[int, int]  # height, width

_STEPS_IN_AN_EPOCH = 200  # that larger batches must leave


@dataclass(frozen=True)
class Conv:
    """A convolution, batch norm and ReLU. One that keeps its input's shape is added to that input."""

    channels: int
    kernel: Size = (3, 3)
    stride: Size = (1, 1)

    @property
    def padding(self) -> Size:
        down, across = ((max(k - s, 0) + 1) // 2 for k, s in zip(self.kernel, self.stride, strict=True))
        return down, across


@dataclass(frozen=True)
class Lstm:
    """A 2D-LSTM with `cells` in each direction. A residual one is projected, and added to its input."""

    cells: int
    cell: Literal["stable", "classic"] = "stable"
    residual: bool = True
    dropout: float = 0.0


@dataclass(frozen=True)
class Blocks:
    """Each block of pixels becomes one: as it is, or through a tanh layer if that has `units`."""

    stride: Size
    units: int = 0


@dataclass(frozen=True)
class Input:
    """With a `normalised_height`, the first layer gets each line straight and upright, in that many rows."""

    normalised_height: int = 0

    def of(self, line: Pixels) -> Pixels:
        return normalised(line, self.normalised_height) if self.normalised_height else line


@dataclass(frozen=True)
class Output:
    """A linear layer over a column: with weights for each row, or shared, and summed over the rows."""

    rows: Literal["concatenate", "sum"] = "concatenate"
    dropout: float = 0.0


@dataclass(frozen=True)
class Training:
    optimiser: Literal["muon", "adamw", "sgd"] = "muon"
    learning_rate: float = 0.003
    schedule: Literal["linear", "constant"] = "linear"
    momentum: float = 0.9
    weight_decay: float = 0.0
    initial_deviation: float = 0.0  # of every weight; 0 leaves each layer its own
    batch_size: int = 16
    distortion: float = 1.0
    epochs: int = 100
    patience: int = 20
    gentle_epochs: int = 0  # over which distortion and dropout grow: a line that is still new needs little
    intermediate_loss: float = 0.0  # the weight of a second CTC loss, for reading without the last layer
    first_stretch: float = 1.0  # of each line's width: narrow lines are cheap,
    last_stretch: float = 1.0  # and wide ones teach more
    largest_batch_size: int = 0  # for many lines, since each step has a fixed cost

    def batch_size_for(self, lines: int) -> int:
        """`lines` are those that one process sees in an epoch."""
        return max(self.batch_size, min(lines // _STEPS_IN_AN_EPOCH, self.largest_batch_size))

    def strength(self, epoch: int) -> float:
        """The share of the distortion and the dropout that this epoch gets. The first is 0."""
        return min(math.sqrt((epoch + 0.5) / self.gentle_epochs), 1) if self.gentle_epochs else 1

    def stretch(self, progress: float) -> float:
        """`progress` runs from 0 to 1."""
        return self.first_stretch + (self.last_stretch - self.first_stretch) * math.pow(progress, 1.5)


@dataclass(frozen=True)
class Reading:
    precision: Literal["float32", "int8", "bfloat16"] = "float32"  # the third is read as the second is
    whole_columns: bool = False  # fill a line's last column with paper, as training does
    stretch: float = 1.0  # of each line's width, which gives cramped letters more frames


Layer = Conv | Lstm | Blocks
_LAYERS: dict[str, type[Layer]] = {"conv": Conv, "lstm2d": Lstm, "blocks": Blocks}
_BELOW_ONE = ("dropout", "momentum")
# So that a slip, or a damaged model, cannot ask for all the memory.
_SIZES, _MOST_SIZE, _MOST_PIXELS = ("channels", "cells", "units", "height", "normalised_height"), 8192, 256
# A run knows its checkpoint by a digest of the spec, which these must not change while they are unset.
_STORED_ONLY_IF_SET = (
    ("input", "normalised_height"),
    ("training", "gentle_epochs"),
    ("training", "intermediate_loss"),
    ("training", "first_stretch"),
    ("training", "last_stretch"),
    ("training", "largest_batch_size"),
    ("reading", "precision"),
    ("reading", "whole_columns"),
    ("reading", "stretch"),
)


@dataclass(frozen=True)
class Spec:
    image: Preparation
    layers: tuple[Layer, ...]
    output: Output
    training: Training
    reading: Reading = Reading()
    input: Input = Input()

    @property
    def input_height(self) -> int:
        """Of what the first layer reads."""
        return self.input.normalised_height or self.image.height

    @property
    def strides(self) -> list[Size]:
        return [(1, 1) if isinstance(layer, Lstm) else layer.stride for layer in self.layers]

    @property
    def frame_width(self) -> int:
        """In pixels of a prepared line."""
        return math.prod(across for _, across in self.strides)

    @classmethod
    def read(cls, path: Path) -> Self:
        import tomllib  # which reading has no need of

        numbered = dict(read_lines(path))
        text = "\n".join(numbered.get(n + 1, "") for n in range(max(numbered, default=0)))
        try:
            return cls.parse(tomllib.loads(text), str(path))
        except tomllib.TOMLDecodeError as error:
            raise SatrError(path, f"is not TOML: {error}.", "See conf/networks/lstm.toml.") from None

    @classmethod
    def parse(cls, tables: dict[str, Any], place: str) -> Self:
        _refuse_unknown(tables, [field.name for field in fields(cls)], place)
        if not isinstance(tables.get("layers"), list) or not tables["layers"]:
            raise SatrError(place, "has no list of layers.", "Put it first, as conf/networks/lstm.toml does.")
        layers = []
        for number, table in enumerate(tables["layers"], 1):
            where = f"{place}, layer {number}"
            if not isinstance(table, dict) or str(table.get("kind")) not in _LAYERS:
                raise SatrError(where, f"needs a kind, one of: {', '.join(_LAYERS)}.")
            layers.append(
                _build(_LAYERS[table["kind"]], {k: v for k, v in table.items() if k != "kind"}, where)
            )

        def section(kind: type, name: str) -> Any:
            return _build(kind, tables.get(name, {}), f"{place}, [{name}]")

        image, output = section(Preparation, "image"), section(Output, "output")
        training, reading = section(Training, "training"), section(Reading, "reading")
        return cls(image, tuple(layers), output, training, reading, section(Input, "input"))

    def tables(self) -> dict[str, Any]:
        """What `parse` takes."""
        kinds = {kind: name for name, kind in _LAYERS.items()}
        tables = asdict(self)
        tables["layers"] = [{"kind": kinds[type(x)], **asdict(x)} for x in self.layers]
        for table, name in _STORED_ONLY_IF_SET:
            if tables[table][name] == getattr(type(getattr(self, table)), name):
                del tables[table][name]
        return {name: table for name, table in tables.items() if table}


def _refuse_unknown(table: dict[str, Any], known: list[str], place: str) -> None:
    if unknown := sorted(table.keys() - known):
        raise SatrError(place, f'"{unknown[0]}" is unknown here.', f"The names are: {', '.join(known)}.")


def _build(kind: Any, table: Any, place: str) -> Any:
    if not isinstance(table, dict):
        raise SatrError(place, "is not a table.")
    _refuse_unknown(table, [field.name for field in fields(kind)], place)
    for field in fields(kind):
        value = table.get(field.name, field.default)
        if value is MISSING:
            raise SatrError(place, f'"{field.name}" is missing.')
        if wanted := _unmet(field.name, field.type, value, least=0 if field.default == 0 else 1):
            raise SatrError(place, f'"{field.name}" takes {wanted}, not {value!r}.')
    return kind(**{name: tuple(v) if isinstance(v, list) else v for name, v in table.items()})


def _unmet(name: str, kind: Any, value: Any, least: int) -> str:
    """What the value should have been, or "" if it is."""
    if get_origin(kind) is Literal:
        met, wanted = value in get_args(kind), "one of " + ", ".join(get_args(kind))
    elif kind is bool:
        met, wanted = isinstance(value, bool), "true or false"
    elif kind is int:
        met, wanted = type(value) is int and value >= least, f"a whole number from {least} up"
        if met and name in _SIZES and value > _MOST_SIZE:
            met, wanted = False, f"at most {_MOST_SIZE}"
    elif name.endswith("stretch"):
        low = 1 if name == "stretch" else 0.5
        met, wanted = type(value) in (int, float) and low <= value <= 2, f"a number from {low} to 2"
    elif kind is float:
        limit = 1 if name in _BELOW_ONE else 1000
        met, wanted = type(value) in (int, float) and 0 <= value < limit, f"a number from 0 to below {limit}"
    else:
        met = (
            isinstance(value, list | tuple)
            and len(value) == 2
            and all(type(v) is int and v > 0 for v in value)
        )
        wanted = "[height, width]"
        if met and max(value) > _MOST_PIXELS:
            met, wanted = False, f"at most {_MOST_PIXELS} pixels"
    return "" if met else wanted
