"""satr rover"""

import logging
from pathlib import Path

import click

from satr.base.errors import SatrError
from satr.cli.options import FILE, NEW_FILE, encoding_option

log = logging.getLogger(__name__)

_SHARE = click.FloatRange(0, 1)
_SELECTIONS = {"iterative": "the selected systems", "all": "all systems", "best": "the best system"}


@click.command()
@click.argument("ctms", metavar="CTM...", nargs=-1, required=True, type=FILE)
@click.option("-o", "--output", type=NEW_FILE, help="Write the result here, as CTM.")
@click.option("--text", type=NEW_FILE, help="Write the result here, as a Kaldi text file.")
@click.option(
    "--align",
    type=click.Choice(["word", "position"]),
    default="word",
    help="Align words by their order, as NIST does, or characters by their place in the line.",
)
@click.option(
    "--unit",
    type=click.Choice(["character", "word"]),
    default="character",
    help="What --align position votes on.",
)
@click.option(
    "--vote",
    type=click.Choice(["count", "average", "maximum", "sum"]),
    default="count",
    help="By count alone, or with this measure of the voters' confidences.",
)
@click.option("--alpha", type=_SHARE, default=0.5, help="The weight of the count against the confidence.")
@click.option("--null-confidence", type=_SHARE, default=0.7, help="The confidence of a vote for no word.")
@click.option("--tune-on", metavar="REF", type=FILE, help="Choose the systems and the voting on these texts.")
@click.option(
    "--select",
    type=click.Choice(_SELECTIONS),
    default="iterative",
    help="The systems that --tune-on keeps: those that help, all, or the best alone.",
)
@click.option("--measure", type=click.Choice(["wer", "cer"]), default="wer", help="What --tune-on minimises.")
@click.option("--save", type=NEW_FILE, help="Write what --tune-on chose here.")
@click.option("--combination", type=FILE, help="Apply a saved choice to the same systems, in the same order.")
@encoding_option
def rover(
    ctms: tuple[Path, ...],
    output: Path | None,
    text: Path | None,
    align: str,
    unit: str,
    vote: str,
    alpha: float,
    null_confidence: float,
    tune_on: Path | None,
    select: str,
    measure: str,
    save: Path | None,
    combination: Path | None,
    encoding: str | None,
) -> None:
    """Combine systems by voting (ROVER).

    Each CTM file is one system. Ties go to the earlier one, so list the best first.
    """
    from satr.base.files import write_lines
    from satr.combine.position import reach
    from satr.combine.rover import Voting, has_confidences
    from satr.combine.selection import Combination, Tuner, read_combination, write_combination
    from satr.decode.system import System
    from satr.formats.ctm import read_ctm, write_ctm
    from satr.scoring.transcripts import read_references, warn_of_strays

    _check_usage([output, text, save], [*ctms, tune_on, combination])
    systems = [read_ctm(path, encoding) for path in ctms]
    for path, system in zip(ctms, systems, strict=True):
        if not system:
            log.warning("%s holds no words.", path)
        elif systems[0] and system.keys().isdisjoint(systems[0]):
            log.warning("%s has no line in common with %s. Are they of the same set?", path, ctms[0])

    if tune_on:
        references = read_references(tune_on, encoding)
        for path, system in zip(ctms, systems, strict=True):
            warn_of_strays(system, references, path)
        if any(systems) and all(references.keys().isdisjoint(system) for system in systems):
            raise SatrError(tune_on, "has none of the systems' lines.", "Give the text of the same set.")
        tuner = Tuner(references, systems, measure, align)
        members = (
            tuner.select() if select == "iterative" else tuner.ranking[: 1 if select == "best" else None]
        )
        chosen = tuner.tuned(members)
        log.info(
            "%s %.2f on %s, with %s:", measure.upper(), tuner.rate(members), tune_on, _SELECTIONS[select]
        )
        for index in members:
            log.info("  %s (%.2f alone)", ctms[index], tuner.rate((index,)))
        if save:
            write_combination(save, chosen, tuner, [str(path) for path in ctms])
    elif combination:
        chosen = read_combination(combination, len(ctms))
    else:
        voting = Voting(vote, alpha, null_confidence, unit if align == "position" else "word")
        chosen = Combination(tuple(range(len(ctms))), voting, align)

    for index in chosen.members:
        if chosen.voting.vote != "count" and not has_confidences(systems[index]):
            raise SatrError(ctms[index], "has words with no confidence to vote by.", "Use --vote count.")
    if chosen.align == "position":
        reaches = sorted((reach(systems[index]), ctms[index]) for index in chosen.members if systems[index])
        if reaches and reaches[-1][0] > 5 * reaches[0][0]:
            log.warning(
                "%s and %s give places in different units. Use --align word.", reaches[0][1], reaches[-1][1]
            )
    if output or text:
        lines = chosen.apply(systems)
        if output:
            write_ctm(output, lines.items())
            if output.parent.name == "scoring":
                System(output.parent.parent, "rover").write()
        if text:
            write_lines(
                text, (" ".join([key, *(word.text for word in words)]) for key, words in lines.items())
            )


def _check_usage(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    """Refuse an option that would have no effect, and an output that is also an input."""
    context = click.get_current_context()

    def given(*names: str) -> bool:
        return any(context.get_parameter_source(n) is click.core.ParameterSource.COMMANDLINE for n in names)

    if not any(outputs):
        raise click.UsageError("Name a file to write, with --output, --text or --save.")
    if given("tune_on") + given("combination") + given("vote", "alpha", "null_confidence", "unit") > 1:
        raise click.UsageError("The voting comes from one of --vote, --tune-on and --combination.")
    if given("select", "save", "measure") and not given("tune_on"):
        raise click.UsageError("--select, --measure and --save need --tune-on.")
    if given("align") and given("combination"):
        raise click.UsageError("--combination has its own alignment. Leave out --align.")
    by_position = context.params["align"] == "position"
    if given("unit") and not by_position:
        raise click.UsageError("--unit needs --align position.")
    if given("null_confidence") and by_position and context.params["unit"] == "character":
        raise click.UsageError("--null-confidence needs --unit word.")
    if given("alpha", "null_confidence") and context.params["vote"] == "count":
        raise click.UsageError("--alpha and --null-confidence need --vote average, maximum or sum.")
    for path in filter(None, outputs):
        if path.exists() and any(path.samefile(source) for source in filter(None, inputs)):
            raise SatrError(path, "is also an input.", "Name another file to write.")
