"""What to read with: a bundle, in which the parts that the user names take the place of its own."""

from contextlib import suppress
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path

from satr.base.errors import SatrError
from satr.bundle.manifest import Bundle, is_packed, open_reranker
from satr.bundle.shipped import ARABIC, URDU, shipped_path
from satr.hmm.storage import is_hmm
from satr.lattice.settings import Beams, Weights
from satr.recognizer.models import own_graph
from satr.script.labelset import LabelSet

Name = str | PathLike[str]


def choose_parts(
    model: Name, graph: Name | None, lm: Name | None, weights: Name | None, greedy: bool
) -> Bundle:
    bundle = Bundle.open(model, with_graph=not (graph or greedy))
    if greedy:
        if named := graph or lm or weights:
            raise SatrError(named, "is of no use in greedy reading.", "Leave out one of the two.")
        if is_hmm(bundle.model):
            raise SatrError(model, "is an HMM, which cannot read greedily.", "Read with its graph.")
        return bundle
    if lm:
        bundle = replace(bundle, lm=Path(lm))
    if not bundle.graph:
        if not (graph := graph or own_graph(bundle.model)):
            if named := lm or weights:
                raise SatrError(named, "is of no use without a graph.", "Name a graph too.")
            return bundle
        if is_packed(Path(graph, "graph.json")):  # it may be compressed, and its weights are its bundle's
            owner = Bundle.open(Path(graph).absolute().parent)
            graph, first, last = (
                owner.graph or graph,
                owner.search_weights,
                owner.weights if lm else owner.search_weights,
            )
        else:
            from satr.decode.system import tuned_weights

            first, last = tuned_weights(bundle.model, Path(graph), bundle.lm)
        bundle = replace(bundle, graph=Path(graph), search_weights=first, weights=last)
    if weights:
        bundle = replace(bundle, weights=Weights.read(Path(weights)))
        first = replace(bundle.search_weights, priors=bundle.weights.priors) if bundle.lm else bundle.weights
        bundle = replace(bundle, search_weights=first)
    return bundle


def shipped_for(graph: Name | None) -> Path:
    """The shipped model that the graph was built for."""
    with suppress(SatrError):
        ours, theirs = (
            LabelSet.read(Path(folder, "labels.txt")) for folder in (shipped_path(ARABIC), graph or "")
        )
        if graph and ours.digest == theirs.digest:
            return shipped_path(ARABIC)
    return shipped_path(URDU)


def has_own_graph(model: Path) -> bool:
    """Told quickly, with no file checked."""
    return is_packed(model / "graph/graph.json") or own_graph(model) is not None


def with_reranker(bundle: Bundle, name: Name, replaced: object) -> Bundle:
    """`replaced` is true if the user has named other parts than those that the reranker was tuned with."""
    if replaced:
        cause = "reranks only with its own graph, language model and weights."
        raise SatrError(name, cause, "Leave out --rerank, or --greedy, --graph, --lm and --weights.")
    if not (bundle.graph and (reranker := open_reranker(name))):
        way_out = "Leave out --rerank, or make the bundle with run.sh --rerank true."
        raise SatrError(name, "has no reranker.", way_out)
    return replace(bundle, reranker=reranker)


def with_beams(bundle: Bundle, **given: float | None) -> Bundle:
    changes = {name: value for name, value in given.items() if value is not None}
    if changes and not bundle.graph:
        raise SatrError(
            min(changes), "is of no use without a graph.", "Name a graph, or a bundle that has one."
        )
    try:
        return replace(bundle, beams=Beams.parse(asdict(bundle.beams) | changes))
    except (TypeError, ValueError, OverflowError) as error:
        raise SatrError("the beams", f"{error}.") from error
