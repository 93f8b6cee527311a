"""All that a training run needs to go on after it was stopped."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field
from pathlib import Path

from torch import Tensor, nn
from torch.optim import Optimizer

from satr.optical.model import read_tensors, write_tensors


@dataclass(frozen=True)
class Check:
    """How things stood at one look at the development set. Losses are in nats for each label."""

    step: int
    epoch: float
    minutes: float
    lines_per_second: float
    train_loss: float
    dev_loss: float
    dev_cer: float


@dataclass
class Checkpoint:
    path: Path
    run: str  # a digest of the data and the options: another run's checkpoint is not resumed
    network: nn.Module
    optimisers: list[Optimizer]
    history: list[Check] = field(default_factory=list)

    def save(self) -> None:
        tensors = {f"network/{name}": tensor for name, tensor in self.network.state_dict().items()}
        for i, optimiser in enumerate(self.optimisers):
            for parameter, state in optimiser.state_dict()["state"].items():
                tensors |= {f"{i}/{parameter}/{name}": tensor for name, tensor in state.items()}
        write_tensors(self.path, tensors, {"run": self.run, "history": [asdict(c) for c in self.history]})

    def resume(self) -> bool:
        if not self.path.exists():
            return False
        tensors, fields = read_tensors(self.path)
        if fields.get("run") != self.run:
            return False
        self.network.load_state_dict({name: tensors[f"network/{name}"] for name in self.network.state_dict()})
        for i, optimiser in enumerate(self.optimisers):
            state: defaultdict[int, dict[str, Tensor]] = defaultdict(dict)
            for key in (key for key in tensors if key.startswith(f"{i}/")):
                _, parameter, name = key.split("/")
                state[int(parameter)][name] = tensors[key]
            optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
        self.history = [Check(**check) for check in fields["history"]]
        return True
