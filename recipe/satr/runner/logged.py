"""Running one program, with its output both shown and logged."""

import sys
from contextlib import ExitStack
from pathlib import Path

from satr.base.progress import Progress
from satr.runner.processes import STDOUT, Children, Ended, Line


def run_logged(log: Path, command: list[str]) -> int:
    """Return the program's exit code. Its progress is drawn here, so that the log stays plain."""
    code, shown = 1, None
    with Children() as children, ExitStack() as bar:
        children.start(command, log, {})
        for _, event in children.events():
            if isinstance(event, Line):
                # Only what goes through stderr is printed above the bar and not across it.
                over_bar = shown is not None and sys.stdout.isatty() and sys.stderr.isatty()
                _show(event.text, to_stdout=event.stream == STDOUT and not over_bar)
            elif isinstance(event, Ended):
                code = event.code
            elif event.share is None:
                bar.close()
                shown = None
            else:
                if shown != event.description:
                    bar.close()
                    shown, progress = event.description, bar.enter_context(Progress(event.description, 1))
                progress.update(event.share)
    children.die_if_stopped()
    if code:
        hint = ", which often means that memory ran out" if code == 137 else ""
        print(f"{Path(command[0]).name} failed with code {code}{hint}. Its log is {log}.", file=sys.stderr)
    return code


def _show(text: str, to_stdout: bool) -> None:
    if to_stdout:
        sys.stdout.buffer.write(f"{text}\n".encode(errors="surrogateescape"))
        sys.stdout.flush()
    else:
        print(text, file=sys.stderr, flush=True)
