"""satr new-recipe"""

from pathlib import Path

import click

from satr.cli.options import NEW_DIRECTORY


@click.command("new-recipe")
@click.argument("directory", metavar="DIR", type=NEW_DIRECTORY)
def new_recipe(directory: Path) -> None:
    """Write a recipe of your own into DIR. Its run.sh uses the satr on PATH."""
    from satr.cli.template import write_recipe

    write_recipe(directory)
    click.echo(f"{directory}: a new recipe. Its run.sh runs the demo, and takes --help.", err=True)
