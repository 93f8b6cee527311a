"""All that a training run needs to go on after it was stopped."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from torch import Tensor, nn
from torch.optim import Optimizer

from satr.base.errors import SatrError
from satr.train.model import read_tensors, write_tensors

_WAY_OUT = "Delete it, and training starts again from the beginning."


@dataclass(frozen=True)
class Validation:
    """How things stood at one look at the development set. Losses are in nats for each label."""

    step: int
    epoch: float
    minutes: float
    lines_per_second: float
    train_loss: float
    dev_loss: float
    dev_cer: float


@dataclass
class TrainingState:
    """How far a run has come, and its sums since the last check."""

    step: int = 0
    minutes: float = 0.0
    loss: float = 0.0
    lines: int = 0
    labels: int = 0


@dataclass
class Checkpoint:
    path: Path
    run: str  # a digest of the data and the options: another run's checkpoint is not resumed
    network: nn.Module
    optimisers: list[Optimizer]
    history: list[Validation] = field(default_factory=list)
    state: TrainingState = field(default_factory=TrainingState)
    is_on_disk: bool = False

    def save(self) -> None:
        tensors = {f"network/{name}": tensor for name, tensor in self.network.state_dict().items()}
        for i, optimiser in enumerate(self.optimisers):
            for parameter, values in optimiser.state_dict()["state"].items():
                tensors |= {f"{i}/{parameter}/{name}": tensor for name, tensor in values.items()}
        fields = {"run": self.run, "history": [asdict(c) for c in self.history], "tally": asdict(self.state)}
        write_tensors(self.path, tensors, fields)
        self.is_on_disk = True

    def resume(self) -> bool:
        if not self.path.exists():
            return False
        tensors, fields = read_tensors(self.path, _WAY_OUT)
        if fields.get("run") != self.run:
            return False
        try:
            self._restore(tensors, fields)
        except (LookupError, TypeError, ValueError, RuntimeError) as error:
            raise SatrError(self.path, "is damaged.", _WAY_OUT) from error
        self.is_on_disk = True
        return True

    def _restore(self, tensors: dict[str, Tensor], fields: dict[str, Any]) -> None:
        self.network.load_state_dict({name: tensors[f"network/{name}"] for name in self.network.state_dict()})
        for i, optimiser in enumerate(self.optimisers):
            stored: defaultdict[int, dict[str, Tensor]] = defaultdict(dict)
            for key in (key for key in tensors if key.startswith(f"{i}/")):
                _, parameter, name = key.split("/")
                stored[int(parameter)][name] = tensors[key]
            optimiser.load_state_dict(optimiser.state_dict() | {"state": stored})
        self.history = [Validation(**check) for check in fields["history"]]
        if "tally" in fields:
            self.state = TrainingState(**fields["tally"])
        else:  # the first release saved only at checks
            self.state = TrainingState(self.history[-1].step, self.history[-1].minutes)
