"""The manual names all that there is, and all that it names is there."""

import doctest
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


def test_the_readme_lists_every_page():
    listed = re.findall(r"docs/([\w-]+\.md)", prose(ROOT / "README.md").partition("## The manual")[2])
    assert set(listed) == {page.name for page in PAGES[1:]}


def test_the_pages_that_the_code_names_exist():
    named = {name for text in sources() for name in re.findall(r"docs/[\w-]+\.md", text)}
    assert named and not [name for name in named if not (ROOT / name).exists()]


def test_troubleshooting_quotes_real_messages():
    quoted = re.findall(r"(?m)^\| `(.*?)` \|", prose(ROOT / "docs/troubleshooting.md"))
    assert len(quoted) > 20
    # A message may go on in a second string, on the next line.
    code = re.sub(r'"\n *f?"', "", "\n".join(sources()))
    assert not [q for q in quoted if not re.search(".+".join(map(re.escape, q.split("…"))), code)]


def test_the_example_of_labels():
    text = (ROOT / "docs/script.md").read_text("utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "script.md", None, 0)
    assert tuple(doctest.DocTestRunner().run(examples)) == (0, 3)


def sources():
    files = [
        f for folder in ("conf", "local", "steps", "utils", "recipe/satr") for f in (ROOT / folder).rglob("*")
    ]
    return [
        f.read_text("utf-8")
        for f in (ROOT / "run.sh", *files)
        if f.suffix in (".py", ".sh", ".conf", ".toml")
    ]


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
