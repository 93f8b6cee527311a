"""The calls that the scripts in utils/ make. They are no public interface."""

import json
import os
import signal
import sys
from pathlib import Path

from satr.base.errors import SatrError


def _run(action: str, words: list[str]) -> int:
    if action == "log":
        from satr.runner.logged import run_logged

        return run_logged(Path(words[0]), words[1:])
    if action == "jobs":
        from satr.runner.jobs import run_jobs

        return run_jobs(words)
    if action == "slurm":
        from satr.runner.slurm import run_on_slurm

        return run_on_slurm(words)
    if action == "resume":
        from satr.runner.resuming import run_missing

        split = words.index("--", 3)
        return run_missing(words[0], words[1], words[2].split(), words[3:split], words[split + 1 :])
    if action == "job":
        from satr.runner.resuming import run_planned

        return run_planned(Path(words[0]), words[1])
    if action == "lock":
        from satr.runner.lock import lock

        print(lock(Path(words[0]), int(words[1]), words[2:]))
        return 0
    if action == "save":
        from satr.base.files import atomic_path

        with atomic_path(Path(words[0])) as temporary:
            temporary.write_bytes(sys.stdin.buffer.read())
        return 0

    from satr.runner import stamps

    if action == "done":
        stamps.finish(words[0], Path(words[1]), json.load(sys.stdin))
        return 0
    split = words.index("--")
    (script, *settings), (result, *inputs) = words[:split], words[split + 1 :]
    if causes := stamps.begin(script, settings, Path(result), [Path(name) for name in inputs if name]):
        print(json.dumps(causes))
    return 0


def main() -> int:
    try:
        return _run(sys.argv[1], sys.argv[2:])
    except SatrError as error:
        print(error, file=sys.stderr)
    except OSError as error:
        print(f"{error.filename or 'satr'}: {error.strerror or error}.", file=sys.stderr)
    except KeyboardInterrupt:
        # A shell stops its script only if the program dies of the signal.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.kill(os.getpid(), signal.SIGINT)
    return 1


if __name__ == "__main__":
    sys.exit(main())
