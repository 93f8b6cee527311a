"""The `satr` command. Each subcommand's module is imported only when it is used, to start quickly."""

import importlib
import logging
import os
import sys

import click

from satr import __version__
from satr.errors import SatrError

# The command NAME is the attribute NAME of the module satr.cli.NAME.
_COMMANDS = (
    "data",
    "labels",
    "cache",
    "train",
    "priors",
    "lm",
    "lang",
    "graph",
    "posteriors",
    "greedy",
    "decode",
    "tune",
    "rescore",
    "lattice",
    "score",
    "compare",
    "select",
    "rover",
    "report",
    "recognize",
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(importlib.import_module(f"satr.cli.{cmd_name}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except SatrError as error:
            click.echo(str(error), err=True)
        except BrokenPipeError:
            # The reader has left, as `head` does. Keep Python from complaining at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            click.echo(f"{error.filename or 'satr'}: {error.strerror or error}.", err=True)
        sys.exit(1)


class _Console(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        # Looked up each time, since a progress bar swaps the stream.
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="satr")
def main() -> None:
    """Read handwritten Arabic script."""
    logger = logging.getLogger("satr")
    logger.handlers = [_Console()]
    logger.setLevel(logging.INFO)
