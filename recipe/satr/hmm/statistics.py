"""One pass over the training lines, in parallel jobs whose statistics are summed."""

import logging
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial, reduce
from pathlib import Path
from threading import Event
from typing import Literal, Self

import numpy as np

from satr.base.errors import SatrError
from satr.base.files import scratch_directory
from satr.base.parallel import parallel_map
from satr.graph.memory import available_bytes
from satr.hmm.alignment import UnalignedError, align_gmm, require_frames, require_most, spelled
from satr.hmm.features import Features
from satr.hmm.model import Chain, Hmm
from satr.hmm.storage import Arrays, Doubles, Ints, read_arrays, write_arrays
from satr.script.labelset import LabelSet

logger = logging.getLogger(__name__)

# "alignment" is Viterbi that also keeps the paths.
Method = Literal["uniform", "viterbi", "alignment", "baum-welch"]
UNALIGNED = -1


@dataclass
class Statistics:
    sums: Doubles  # for each density
    moves: Doubles  # how often each was taken, as [slot, move]
    alignment: Ints  # each frame's state in its line's chain, or UNALIGNED
    score: float = 0.0
    faults: dict[str, str] = field(default_factory=dict)  # why each line was left out

    def __iadd__(self, other: Self) -> Self:
        self.sums += other.sums
        self.moves += other.moves
        self.alignment = np.r_[self.alignment, other.alignment]
        self.score += other.score
        self.faults |= other.faults
        return self

    def write(self, path: Path) -> None:
        arrays: Arrays = {"sums": self.sums, "moves": self.moves, "alignment": self.alignment}
        write_arrays(path, arrays, {"score": self.score, "faults": self.faults})

    @classmethod
    def read(cls, path: Path) -> Self:
        with read_arrays(path) as (arrays, fields):
            return cls(
                arrays["sums"], arrays["moves"], arrays["alignment"], fields["score"], fields["faults"]
            )


class Lines:
    """The training set. With a launcher in `cmd`, jobs run through it. Without, they are threads."""

    def __init__(
        self, features: Path, labels: LabelSet, jobs: int = 1, cmd: str = "", log: Path = Path()
    ) -> None:
        self.features, self.labels, self._jobs, self._cmd, self._log = (
            Features(features),
            labels,
            jobs,
            cmd,
            log,
        )
        self._spellings: dict[int, list[int] | None] = {}
        self._named: set[str] = set()
        self._stop = Event()

    def spelling(self, line: int) -> list[int] | None:
        if line not in self._spellings:
            self._spellings[line] = self.labels.encode(self.features.texts[line])
        return self._spellings[line]

    def along(self, model: Hmm, alignment: Ints) -> Iterator[tuple[int, Chain, Ints]]:
        """Each aligned line, with its chain and its path. `model` has the lengths of the one that aligned."""
        for line in range(len(self.features)):
            if (path := alignment[self.features.span(line)])[0] != UNALIGNED:
                yield line, model.chain(self.spelling(line) or []), path

    def gather(self, model: Hmm, method: Method) -> Statistics:
        total = self._launch(model, method) if self._cmd else self._in_threads(model, method)
        for key in sorted(total.faults.keys() - self._named):
            logger.warning(f'line "{key}" is left out: {total.faults[key]}.')
        self._named |= total.faults.keys()
        require_most(self.features.path, list(total.faults.values()), len(self.features))
        return total

    def share(self, model: Hmm, method: Method, job: tuple[int, int]) -> Statistics:
        """That of job K of N. Shares are runs of lines, so that their alignments join in order."""
        features, slots, scorer = self.features, model.tying.slots, model.mixtures.scorer
        found = Statistics(model.mixtures.no_statistics(), np.zeros(model.moves.shape), np.zeros(0, np.int32))
        paths = [found.alignment]
        for line in range(len(features) * (job[0] - 1) // job[1], len(features) * job[0] // job[1]):
            if self._stop.is_set():
                break
            values = features[line]
            try:
                chain = model.chain(spelled(self.spelling(line)))
                require_frames(chain, len(values))
                if method == "uniform":
                    frames, weights = np.arange(len(values), dtype=np.int32), np.ones(len(values), np.float32)
                    states = ((frames + 0.5) * len(chain.mixtures) / len(values)).astype(np.int32)
                else:
                    path = align_gmm(scorer, values, chain, sums_paths=method == "baum-welch")
                    frames, states, weights = path.frames, path.states, path.weights
                    np.add.at(found.moves, slots[chain.mixtures], path.moves.reshape(-1, 3))
                    found.score += path.score
                scorer.accumulate(values, frames, chain.mixtures[states], weights, found.sums)
            except UnalignedError as error:
                found.faults[features.keys[line]] = str(error)
                states = np.full(len(values), UNALIGNED, np.int32)
            if method == "alignment":
                paths.append(states)
        found.alignment = np.concatenate(paths)
        return found

    def _in_threads(self, model: Hmm, method: Method) -> Statistics:
        # Each has statistics of its own, which for a large model take a gigabyte.
        threads = min(self._jobs, max(available_bytes() // (2 * model.mixtures.no_statistics().nbytes), 1))
        jobs = [(k + 1, threads) for k in range(threads)]
        try:
            shares = parallel_map(partial(self.share, model, method), jobs, threads, threads=True)
            return reduce(Statistics.__iadd__, shares)
        except KeyboardInterrupt:
            self._stop.set()
            raise

    def _launch(self, model: Hmm, method: Method) -> Statistics:
        # Beside the logs, since other machines must see it.
        with scratch_directory(self._log / "pass") as folder:
            model.save(folder)
            job = ["hmm", "accumulate", "--method", method, "--job", f"JOB/{self._jobs}", "--"]
            job += [str(folder), str(self.features.path), f"{folder}/JOB.safetensors"]
            array = ["--num-threads", "1", f"JOB=1:{self._jobs}", str(self._log / "accumulate.JOB.log")]
            # In a process of its own, since the runner takes over the signals.
            runner = [sys.executable, "-m", "satr.runner", "resume", "satr hmm", "", self._cmd, "--"]
            if subprocess.run([*runner, *array, sys.executable, "-m", "satr", *job]).returncode:
                raise SatrError(self._log, "a pass over the lines failed.", "The same command tries again.")
            shares = (Statistics.read(folder / f"{k + 1}.safetensors") for k in range(self._jobs))
            return reduce(Statistics.__iadd__, shares)
