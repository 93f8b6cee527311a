"""The `satr` command. Each subcommand's module is imported only when it is used, to start quickly."""

import importlib
import logging
import os
import sys

import click

from satr import __version__
from satr.base.errors import SatrError

# The command NAME is the attribute NAME of the module satr.cli.NAME, with _ for -.
_COMMANDS = (
    "new-recipe",
    "data",
    "labels",
    "cache",
    "train",
    "priors",
    "lm",
    "forms",
    "lang",
    "graph",
    "posteriors",
    "greedy",
    "decode",
    "tune",
    "rescore",
    "rerank",
    "lattice",
    "score",
    "compare",
    "select",
    "rover",
    "hmm",
    "align",
    "report",
    "pack",
    "recognize",
    "segment",
    "train-finder",
    "adapt",
    "index",
    "search",
    "score-search",
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(importlib.import_module(f"satr.cli.{name}"), name)
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except SatrError as error:
            click.echo(str(error), err=True)
        except ModuleNotFoundError as error:  # as in an installation for reading alone
            if not error.name or error.name.startswith("satr"):
                raise
            cause = f"needs the package {error.name.partition('.')[0]}, which is not installed."
            way_out = "Install satr with all its dependencies: see docs/install.md."
            click.echo(str(SatrError(f"satr {ctx.invoked_subcommand}", cause, way_out)), err=True)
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
        print(f"{prefix}{record.getMessage()}\n", end="", file=sys.stderr, flush=True)


def _show_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if not wanted or ctx.resilient_parsing:
        return
    from satr.optical.isa import instruction_set

    click.echo(f"satr, version {__version__}")
    try:
        click.echo(f"instruction set: {instruction_set()}")
    except SatrError as error:
        click.echo(str(error), err=True)
        ctx.exit(1)
    ctx.exit()


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the instruction set in use, and exit.",
)
def main() -> None:
    """Read handwritten Arabic script."""
    logger = logging.getLogger("satr")
    logger.handlers = [_Console()]
    logger.setLevel(logging.INFO)
