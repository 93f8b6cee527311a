"""An array of jobs, as Kaldi's launchers are given it: [options] [JOB=1:N] <log> <program> <argument>..."""

import re
from collections import deque
from pathlib import Path
from typing import NamedTuple, Self

from satr.base.errors import SatrError

_RANGE = re.compile(r"([A-Za-z_]\w*)=(\d+)(?::(\d+))?")
_LINES_SHOWN = 12


class Array(NamedTuple):
    caller: str
    options: dict[str, str]
    name: str  # such as JOB, or empty for a single job with no number
    numbers: range
    log: str
    command: list[str]

    @classmethod
    def parse(cls, caller: str, words: list[str], usage: str = "") -> Self:
        rest, options, found = deque(words), {}, None
        while len(rest) > 1:
            if rest[0].startswith("-"):
                name, equals, value = rest.popleft().partition("=")
                options[name] = value if equals else rest.popleft()
            elif not found and (found := _RANGE.fullmatch(rest[0])):
                rest.popleft()
            else:
                break
        if len(rest) < 2:
            raise SatrError(caller, "needs a log and a program.", usage)
        log, *command = rest
        if not found:
            return cls(caller, options, "", range(1, 2), log, command)
        name, numbers = found[1], range(int(found[2]), int(found[3] or found[2]) + 1)
        if not numbers or numbers[0] < 1:
            raise SatrError(caller, f"{found[0]} is no range of jobs.", f"Write it as {name}=1:4.")
        if len(numbers) > 1 and name not in log:
            raise SatrError(log, "would be the log of every job.", f"Put {name} in its name.")
        return cls(caller, options, name, numbers, log, command)

    @property
    def title(self) -> str:
        jobs = len(self.numbers)
        return f"{Path(self.log).name.split('.')[0]} ({jobs} job{'s' * (jobs > 1)})"

    def fill(self, word: str, number: int | str) -> str:
        return word.replace(self.name, str(number)) if self.name else word

    def log_of(self, number: int) -> Path:
        return Path(self.fill(self.log, number))

    def command_of(self, number: int) -> list[str]:
        return [self.fill(word, number) for word in self.command]

    def number_in(self, option: str, default: int, least: int = 1) -> int:
        value = self.options.get(option, str(default))
        if not value.isdecimal() or int(value) < least:
            raise SatrError(self.caller, f'{option} takes a whole number from {least} up, not "{value}".')
        return int(value)


def failure(caller: str, failed: list[Path], jobs: int) -> SatrError:
    """The error that shows the end of the first failed job's log."""
    log = failed[0].resolve() if failed[0].is_symlink() else failed[0]
    with log.open(encoding="utf-8", errors="replace") as file:
        tail = "".join(deque((f"  {line}" for line in file), _LINES_SHOWN))
    return SatrError(caller, f"{len(failed)} of {jobs} jobs failed. The log {log} ends:", tail)
