"""Running only those jobs of an array that are not done, through any launcher.

The launcher is handed `run_planned` and a plan, which holds the real commands, out of reach of its quoting.
A job that succeeds leaves a receipt. One whose plan is removed stops, on whatever machine it runs.
"""

import fcntl
import glob
import hashlib
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from satr.base.disk import clear, is_full, naming_full_disk, sync, temporaries, temporary_name
from satr.base.errors import SatrError
from satr.runner.arrays import Array
from satr.runner.orphans import end_processes, hand_down, new_token
from satr.runner.processes import die_of, on_stop

_SECONDS_BETWEEN_LOOKS = 1
_SECONDS_FOR_RECEIPTS = 65  # by default, NFS trusts what it knows of a folder for up to a minute
_MOST_LOGS_NAMED = 10


def run_missing(script: str, causes: str, launcher: list[str], outputs: list[str], words: list[str]) -> int:
    """`causes` stands for the step's inputs and options, and `words` are what a launcher takes."""
    array = Array.parse(script, words)
    _check(array, launcher, outputs, causes)
    state = Path(array.log).with_name(f".{array.fill(Path(array.log).stem, 'jobs')}")
    digest = hashlib.sha256(json.dumps([causes, array.command, outputs, str(array.numbers)]).encode())

    def outputs_of(number: int) -> list[str]:
        return [
            array.fill(name, number) for name in outputs if array.name in name or number == array.numbers[0]
        ]

    def missing() -> list[int]:
        receipts = {path.name: path.read_text("latin-1") for path in state.glob("*.done")}
        return [
            n
            for n in array.numbers
            if receipts.get(f"{n}.done") != _receipt(digest.hexdigest(), outputs_of(n))
        ]

    with naming_full_disk(state):
        state.mkdir(parents=True, exist_ok=True)
        for earlier in temporaries(state).get("plan", []):
            clear(earlier)
        with _holding(state, fcntl.LOCK_EX):  # until the jobs of those plans have stopped
            numbers = missing() if outputs else list(array.numbers)
        done = set(array.numbers) - set(numbers)
        _remove_others(
            array, [*outputs, array.log], {n: [*outputs_of(n), str(array.log_of(n))] for n in done}
        )
        for receipt in state.glob("*.done"):
            if int(receipt.stem) not in done:
                receipt.unlink()
    if not numbers:
        return 0
    if done:
        print(f"{script}: {len(done)} of {len(array.numbers)} jobs are done already.", file=sys.stderr)

    jobs = [(n, array.command_of(n), outputs_of(n)) for n in numbers]
    plan = temporary_name(state / "plan")
    try:
        with naming_full_disk(state):
            first, log = _as_range(array, numbers)
            fields = {"digest": digest.hexdigest(), "threads": array.options.get("--num-threads")}
            plan.write_text(json.dumps({**fields, "jobs": dict(enumerate(jobs, first))}))
        options = [word for option in array.options.items() for word in option]
        job = [sys.executable, "-P", "-m", "satr.runner", "job", str(plan), array.name]
        code = _supervise([*launcher, *options, f"{array.name}={first}:{first + len(jobs) - 1}", log, *job])
    finally:
        clear(plan)
    if code < 0 and -code in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        die_of(-code)
    deadline = time.monotonic() + _SECONDS_FOR_RECEIPTS
    while failed := missing():
        have_run = all(array.log_of(number).exists() for number in failed)
        if code or not have_run or time.monotonic() > deadline:
            raise _unfinished(array, failed)
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    return 0


def run_planned(plan: Path, place: str) -> int:
    """Run one job of a plan, and leave its receipt."""
    with _holding(plan.parent, fcntl.LOCK_SH) as running:
        if not _is_there(plan):
            raise SatrError(plan, "is gone: the run that wanted this job has ended.")
        fields = json.loads(plan.read_text())
        number, command, outputs = fields["jobs"][place]
        if fields["threads"]:
            os.environ["OMP_NUM_THREADS"] = fields["threads"]  # which Kaldi's launchers do not set
        os.environ["SATR_JOB"] = str(number)  # by which the jobs share out a machine's GPUs
        print(f"# {shlex.join(command)}".encode(errors="replace").decode(), flush=True)
        hand_down(token := new_token())
        threading.Thread(target=_end_without, args=(plan, token), daemon=True).start()
        if code := _supervise(command, running):
            end_processes(token)
            if code < 0:
                hint = ", which often means that memory ran out" if code == -signal.SIGKILL else ""
                print(f"Killed by signal {-code}{hint}.", file=sys.stderr)
            return code if code > 0 else 128 - code
        for output in outputs:
            if not Path(output).exists():
                raise SatrError(output, f"was not made by job {number}.")
        sync(map(Path, outputs))
        with naming_full_disk(plan.parent):  # half a receipt matches nothing
            (plan.parent / f"{number}.done").write_text(_receipt(fields["digest"], outputs))
    return 0


def _check(array: Array, launcher: list[str], outputs: list[str], causes: str) -> None:
    if not array.name or not launcher or (outputs and not causes):
        raise SatrError(
            array.caller, "run_jobs needs JOB=1:N, a launcher in $cmd, and skip_if_fresh before it."
        )
    check_log_folder(str(Path(array.log).parent), launcher[0], array.name)


def check_log_folder(folder: str, launcher: str, name: str = "JOB") -> None:
    if name in folder:
        raise SatrError(folder, f"has {name} in its path, where a job's number would go.", "Rename it.")
    if launcher.endswith(".pl") and (odd := re.search(r"""[\s"'`$&|;<>()\\*?\[\]{}]""", folder)):
        cause = f"has {odd[0]!r} in its path, and {launcher} hands that to a shell unquoted."
        raise SatrError(folder, cause, "Rename it, or use run_jobs.sh or slurm_jobs.sh.")


def _receipt(digest: str, outputs: list[str]) -> str:
    try:
        return json.dumps([digest, *((s.st_size, s.st_mtime_ns) for s in map(os.stat, outputs))])
    except FileNotFoundError:
        return "no receipt says this"


def _remove_others(array: Array, patterns: list[str], kept: dict[int, list[str]]) -> None:
    """Remove the files that fit the patterns, with any job's number, but for those that are kept."""
    keep = {Path(name) for names in kept.values() for name in names}
    for pattern in map(Path, patterns):
        numbered = re.compile(array.fill(re.escape(pattern.name), r"\d+"))
        for path in pattern.parent.glob(array.fill(glob.escape(pattern.name), "*")):
            if numbered.fullmatch(path.name) and path not in keep:
                path.unlink()


def _as_range(array: Array, numbers: list[int]) -> tuple[int, str]:
    """The first number and the log to give a launcher, which takes no range with gaps."""
    if numbers[-1] - numbers[0] < len(numbers):
        return numbers[0], array.log
    links = Path(array.log).parent / "rerun" / Path(array.log).name
    links.parent.mkdir(exist_ok=True)
    _remove_others(array, [str(links)], {})
    for place, number in enumerate(numbers, 1):
        Path(array.fill(str(links), place)).symlink_to(Path("..", array.log_of(number).name))
    return 1, str(links)


def _unfinished(array: Array, failed: list[int]) -> SatrError:
    logs = [f"  job {n}: {array.log_of(n)}" for n in failed if array.log_of(n).exists()]
    if len(logs) > _MOST_LOGS_NAMED:
        logs[_MOST_LOGS_NAMED:] = ["  ..."]
    cause = f"{len(failed)} of {len(array.numbers)} jobs did not finish."
    if is_full(folder := Path(array.log).parent):  # so that no log can say it
        cause += f" The disk that holds {folder} is full."
    return SatrError(array.caller, cause, "\n".join([*logs, "The same command runs only what is missing."]))


def _end_without(plan: Path, token: str) -> None:
    while _is_there(plan):
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    print("The run that wanted this job has ended.", file=sys.stderr)
    end_processes(token)


def _is_there(plan: Path) -> bool:
    """By opening it, since NFS may answer a mere look from its cache."""
    try:
        plan.open().close()
    except OSError:
        return False
    return True


@contextmanager
def _holding(state: Path, kind: int) -> Iterator[int]:
    with (state / "running").open("a+") as file:
        with suppress(OSError):  # a file system with no locks
            try:
                fcntl.flock(file, kind | fcntl.LOCK_NB)
            except BlockingIOError:
                print(f"{state.parent}: waiting for the jobs of an earlier run to stop.", file=sys.stderr)
                fcntl.flock(file, kind)
        yield file.fileno()


def _supervise(command: list[str], *descriptors: int) -> int:
    """Run a program. Returns its code, or minus the signal that ended it."""
    stops: list[int] = []
    process = None

    def stop(number: int, _: object) -> None:
        stops.append(number)
        if process and number != signal.SIGINT:  # Ctrl-C has reached it too
            process.terminate()

    on_stop(stop)  # first, or a signal could end us and leave the program running
    try:
        process = subprocess.Popen(command, pass_fds=descriptors)
    except OSError as error:
        raise SatrError(command[0], f"cannot be run: {error.strerror}.") from error
    if stops:
        process.terminate()
    code = process.wait()
    return -stops[0] if stops else code
