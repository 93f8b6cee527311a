"""The manual names all that there is, and all that it names is there."""

import re
import subprocess
from pathlib import Path

import click
import pytest

from satr.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))


def commands(group, prefix):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield f"{prefix} {name}"
        if isinstance(command, click.Group):
            yield from commands(command, f"{prefix} {name}")


def unnamed(names, text):
    assert len(names) > 20
    return [name for name in names if not re.search(rf"{name}(?![\w-])", text)]


def test_every_option_of_the_recipe_is_in_its_tables():
    shown = subprocess.check_output([ROOT / "run.sh", "--help"], encoding="utf-8")
    options = set(re.findall(r"(?m)^  (--[\w-]+)", shown)) - {"--help"}
    first_cells = re.findall(r"(?m)^\| (`--.*?) \|", prose(ROOT / "docs/recipe.md"))
    assert not unnamed(options, " ".join(first_cells))


def test_every_command_is_named():
    assert not unnamed(list(commands(main, "satr")), " ".join(page.read_text("utf-8") for page in PAGES))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    for path in re.findall(r"`((?:\.?\w+/)+\w+\.(?:py|sh|toml))[` ]", prose(page)):
        if not any((folder / path).exists() for folder in (ROOT, ROOT / "recipe", ROOT / "recipe/satr")):
            broken.append(path)
    assert not broken


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
