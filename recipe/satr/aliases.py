"""The names of release 0.1, which stay importable for the programs and the recipes that use them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each module that has gone, and those that now hold its contents.
MOVED = {
    "corpus": "",
    "corpus.cache": "data.cache",
    "corpus.checking": "data.validation",
    "corpus.cutting": "image.cutting image.geometry image.outlines",
    "corpus.datadir": "data.datadir formats.tables base.files",
    "corpus.demo": "",
    "corpus.demo.drawing": "synth.demo.drawing",
    "corpus.demo.outlines": "synth.demo.outlines synth.glyphs",
    "corpus.demo.release": "synth.demo.release",
    "corpus.demo.sentences": "synth.demo.sentences",
    "corpus.demo_names": "synth.demo_names",
    "corpus.extraction": "data.extraction",
    "corpus.images": "image.opening image.geometry",
    "corpus.importers": "data.importers",
    "corpus.importers.alto": "formats.alto",
    "corpus.importers.ifnenit": "data.importers.ifnenit",
    "corpus.importers.kaldi": "data.importers.kaldi",
    "corpus.importers.lines": "data.importers.lines",
    "corpus.importers.madcat": "formats.madcat",
    "corpus.importers.pagexml": "formats.pagexml",
    "corpus.importers.pairs": "data.importers.pairs",
    "corpus.importers.source": "formats.source",
    "corpus.importing": "data.importing",
    "corpus.names": "formats.names",
    "corpus.parallel": "base.parallel",
    "corpus.preparation": "image.preparation",
    "corpus.sheets": "formats.page image.geometry",
    "corpus.splits": "data.splits",
    "corpus.stage": "data.corpus",
    "corpus.synthetic": "synth.lines",
    "corpus.tables": "formats.tables",
    "corpus.xmlfile": "formats.xmlfile",
    "disk": "base.disk",
    "drawing": "base.graphviz",
    "errors": "base.errors",
    "export": "",
    "export.layout": "formats.filling",
    "export.records": "formats.records",
    "export.targets": "recognizer.targets",
    "files": "base.files",
    "graph.confinement": "graph.limits",
    "graph.pictures": "graph.drawing",
    "lm.stage": "lm.building",
    "optical.batches": "train.batches",
    "optical.checkpoint": "train.checkpoint",
    "optical.ctc": "train.ctc",
    "optical.distortion": "train.distortion",
    "optical.folded": "optical.folding",
    "optical.kernels": "train.kernels optical.isa",
    "optical.lstm2d": "train.lstm2d",
    "optical.lstm2d_reference": "train.lstm2d_reference",
    "optical.model": "train.model",
    "optical.network": "train.network",
    "optical.norm": "train.batch_norm",
    "optical.optimisers": "train.optimisers",
    "optical.team": "train.distributed",
    "optical.training": "train.trainer",
    "optical.transfer": "train.transfer",
    "progress": "base.progress",
    "recognizer.reading": "formats.page",
    "search": "",
    "search._native": "lattice._native decode._native",
    "search.confidence": "lattice.confidence",
    "search.ctm": "formats.ctm",
    "search.decoder": "decode.decoder",
    "search.foreign": "decode.external",
    "search.frames": "formats.matrices",
    "search.greedy": "decode.greedy",
    "search.hypotheses": "lattice.hypothesis",
    "search.lattices": "lattice.directory",
    "search.oracle": "scoring.oracle",
    "search.paths": "lattice.paths",
    "search.pictures": "lattice.drawing",
    "search.posteriors": "formats.posteriors",
    "search.rescoring": "lattice.rescoring",
    "search.results": "formats.hypotheses",
    "search.rover": "combine.rover",
    "search.rover_selection": "combine.selection",
    "search.settings": "lattice.settings",
    "search.tuning": "scoring.tuning",
    "shipped": "bundle.shipped",
    "template": "cli.template",
    "textfile": "base.textfile",
}


def _ctm_word(text: str, start: float, duration: float, confidence: float | None = None) -> object:
    return import_module("satr.formats.page").Word(text, confidence, None, start, duration)


def _entry(place: str, text: str, outline: Any = ()) -> object:
    return import_module("satr.formats.page").Line(text, outline=tuple(outline), place=place)


def _sheet(origin: Any, name: str, image: Any, lines: Any, *rest: Any, **named: Any) -> object:
    types = import_module("satr.formats.page")
    return types.Page(origin, name, image, [types.Region(lines)], *rest, **named)


# What those modules called by another name, or made from other arguments.
RENAMED: dict[str, dict[str, object]] = {
    "corpus.datadir": {"Line": "Utterance"},
    "corpus.sheets": {"Entry": _entry, "Sheet": _sheet},
    "optical.checkpoint": {"Check": "Validation", "Tally": "TrainingState"},
    "optical.team": {"Team": "ProcessGroup", "run_as_team": "run_distributed"},
    "recognizer.reading": {"Reading": "Line", "ReadWord": "Word"},
    "search.ctm": {"Word": _ctm_word},
    "search.greedy": {"greedy_sureness": "greedy_frame_confidences"},
}


class _OldModule(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        """A program that raises a limit must reach the module that applies it."""
        for home in _homes(self) if name[:2] != "__" else ():
            if name in vars(home):
                setattr(home, name, value)
        super().__setattr__(name, value)


def _homes(module: ModuleType) -> list[ModuleType]:
    return [import_module(f"satr.{home}") for home in MOVED[module.__name__.removeprefix("satr.")].split()]


class _Finder:
    """Python asks it first, since an upgraded checkout may still have an old folder, with only bytecode."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not name.startswith("satr.") or name.removeprefix("satr.") not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        old, names = module.__name__.removeprefix("satr."), vars(module)
        for home in reversed(_homes(module)):
            names |= {name: x for name, x in vars(home).items() if name[:2] != "__"}
        names |= {name: names[x] if isinstance(x, str) else x for name, x in RENAMED.get(old, {}).items()}


def install() -> None:
    sys.meta_path.insert(0, _Finder())
