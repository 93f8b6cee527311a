"""However a stored file is damaged, using it gives a result or a message: no traceback, crash or hang.

sanitize.sh runs these under AddressSanitizer too. SATR_DAMAGE_TIMES=50 tries fifty times as many cases.
For a new format, write a small example in `stored`, a function that uses all of it, and a row in READERS.
"""

import faulthandler
import json
import os
import shutil
import sys
from contextlib import suppress
from random import Random

import numpy as np
import pytest
from PIL import Image
from safetensors.numpy import load, save

from satr.base.errors import SatrError
from satr.decode.decoder import Decoder
from satr.graph import limits
from satr.graph.drawing import draw_lang
from satr.graph.lang import write_graph, write_lang
from satr.graph.stored import Graph
from satr.hmm.alignment import UnalignedError, align_gmm
from satr.hmm.storage import read_arrays
from satr.hmm.system import HmmSystem
from satr.index import Index
from satr.index.spots import LatticeSpotter
from satr.lattice._native import Lattice
from satr.lattice.directory import DecodeDirectory, write_lattices
from satr.lattice.drawing import draw_lattice
from satr.lattice.paths import PathReader
from satr.lattice.rescoring import Rescorer
from satr.lattice.settings import Beams, Weights
from satr.lm.arpa import read_arpa, write_arpa
from satr.lm.automaton import Automaton
from satr.lm.pruning import prune
from satr.optical.priors import Priors
from satr.scoring.oracle import oracle_errors
from satr.script.labelset import LabelSet
from tests.damage.damaging import (
    automaton_header,
    binary,
    filled_bytes,
    gzipped_text,
    numbers,
    record,
    safetensors_header,
    text,
)
from tests.hmms import build_graph, random_hmm
from tests.searching import build, random_frames

TIMES = float(os.environ.get("SATR_DAMAGE_TIMES", 1))
SENTENCES = ["در دو", "دو رد در", "و در 1", "رد رد دو و"]
# Without a space label, the text also depends on the lattice's words.
LABELS = {"spaced": LabelSet.from_texts(SENTENCES), "unspaced": LabelSet.from_texts(SENTENCES, space=False)}
BEAMS = Beams(beam=12, lattice_beam=3)
NETWORK = {
    "layers": [
        {"kind": "conv", "channels": 4, "kernel": [4, 4], "stride": [4, 2]},
        {"kind": "lstm2d", "cells": 2},
        {"kind": "blocks", "stride": [2, 2], "units": 3},
    ],
    "image": {"height": 16},
    "output": {"rows": "sum"},
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    root = tmp_path_factory.mktemp("stored")
    for name, labels in LABELS.items():
        folder = root / name
        build(folder, labels, SENTENCES, order=3)
        Automaton.load(folder / "lm.arpa").save(folder / "lm.bin")
        Weights().write(folder / "graph/weights.json")
        Priors(np.full(len(labels), 1 / len(labels)), 0.8).write(folder / "model", labels)
        write_lattices(folder / "decode", (1, 1), *decode(folder))
    return root


def decode(folder):
    labels, weights = LABELS[folder.name], Weights.read(folder / "graph/weights.json")
    graph, priors = Graph.open(folder / "graph", labels), Priors.read(folder / "model", labels)
    log_priors = priors.log(weights.priors)
    assert np.isfinite([priors.log("mean"), priors.log("blank")]).all()
    decoder = Decoder(graph, log_priors, weights, BEAMS)
    lattices = [(f"line{n}", decoder.decode(f"line{n}", random_frames(n, n, labels))) for n in (0, 7, 14)]
    return PathReader(graph.words, labels, log_priors, weights), lattices


def read(reader, lattices):
    for _, lattice in lattices:
        for path in reader.nbest(lattice, reader.searched_with, 3):
            reader.text(path)
        reader.best_for_each(lattice, np.array([[0.1, -2, 0], [2, 2, 0.75]], np.float32))
        assert all(0 <= word.confidence <= 1 for word in reader.best_words(lattice, Weights(alpha=0.2)))


def spot(reader, lattices):
    spotter = LatticeSpotter(reader, reader.searched_with)
    for _, lattice in lattices:
        assert all(0 < found.posterior <= 1 for found in spotter.spots(lattice, 0.7)[0])


def use_graph(folder):
    reader, lattices = decode(folder)
    read(reader, lattices)
    for _, lattice in lattices:  # what is decoded has a path, and can be stored
        assert Lattice.from_text(lattice.to_text(), len(reader.words), len(reader.labels)).arcs


def use_lattices(folder):
    directory = DecodeDirectory.open(folder / "decode")
    reader, lattices = directory.reader, list(directory)
    read(reader, lattices)
    spot(reader, lattices)
    oracle_errors(directory, {key: SENTENCES[1] for key, _ in lattices})
    rescored = list(Rescorer(folder / "lm.bin", reader.words, reader.searched_with, 3).rescore(lattices))
    read(reader, rescored)
    for _, lattice in rescored:
        Lattice.from_text(lattice.to_text(), len(reader.words), len(reader.labels))
    draw_lattice(folder / "decode", "line7", 1)


def use_automaton(folder):
    use_lattices(folder)
    write_lang(LABELS[folder.name], folder / "lm.bin", folder / "new_lang")


def use_arpa(folder):
    model = read_arpa(folder / "lm.arpa")
    write_arpa(prune(model, size=len(model.words) + 5), folder / "pruned.arpa")
    Automaton.from_model(model).save(folder / "lm.bin")
    use_lattices(folder)


def use_lang(folder):
    draw_lang(folder / "lang", "G", ["در"])
    draw_lang(folder / "lang", "L", ["در"])
    write_graph(folder / "lang", folder / "graph")
    Weights().write(folder / "graph/weights.json")
    use_graph(folder)


def use_model(folder):
    from satr.train.model import OpticalModel

    model = OpticalModel.load(folder / "model")
    for frames in model.log_posteriors([model.spec.image.read(folder / "line.png")]):
        assert not np.isnan(frames).any()


def add_model(folder):
    """Not in `stored`, since torch takes long to import."""
    import torch

    from satr.optical.spec import Spec
    from satr.train.model import OpticalModel
    from satr.train.network import Network

    torch.manual_seed(0)
    spec, labels = Spec.parse(NETWORK, "test"), LABELS[folder.name]
    OpticalModel(spec, labels, Network(spec, len(labels))).save(folder / "model")
    if not labels.has_space:  # as the first release stored it, with no checksum to give damage away
        path = folder / "model/model.safetensors"
        fields = {"format_version": 1, "labels": labels.digest, "spec": NETWORK}
        path.write_bytes(save(load(path.read_bytes()), {"satr": json.dumps(fields)}))
    Image.fromarray(np.uint8(255 * (np.indices((20, 60)).sum(0) % 16 > 3))).save(folder / "line.png")


def add_hmm(folder):
    labels = LABELS[folder.name]
    model = random_hmm(labels, is_paired=labels.has_space, in_context=True)
    model.save(folder / "hmm")
    if not labels.has_space:
        without_checksum(folder / "hmm/hmm.safetensors")
    build_graph(folder / "lang", model, folder / "hmm/graph")
    write_lattices(folder / "hmm/decode", (1, 1), *decode_hmm(folder))


def add_hybrid(folder):
    from satr.hmm.hybrid import Lstm, Shape

    add_hmm(folder)
    model = HmmSystem(folder / "hmm").hmm
    Lstm(Shape(1, 2, 2, 2), model.extractor.dimensions, len(model.mixtures)).save(folder / "hmm", model)
    without_checksum(folder / "hmm/lstm.safetensors")


def without_checksum(path):
    """So that damage reaches the checks behind it."""
    with read_arrays(path) as (arrays, fields):
        path.write_bytes(save(arrays, {"satr": json.dumps(fields)}))


def decode_hmm(folder):
    system, image = HmmSystem(folder / "hmm"), np.uint8(255 * (np.indices((8, 30)).sum(0) % 7 > 3))
    image = np.resize(image, (system.preparation.height, 30))
    with suppress(UnalignedError):
        align_gmm(system.hmm.mixtures.scorer, system.hmm.extractor(image), system.hmm.chain([2, 3]), True)
    graph, log_priors = (
        Graph.open(folder / "hmm/graph", system.labels, system.transitions),
        system.log_priors(),
    )
    lattice = Decoder(graph, log_priors, Weights(), Beams(8, 1)).decode(
        "line", *system.log_posteriors([image])
    )
    return PathReader(graph.words, graph.labels, log_priors, Weights(), graph.transitions), [
        ("line", lattice)
    ]


def use_hmm(folder):
    read(*decode_hmm(folder))


def use_hmm_lattices(folder):
    directory = DecodeDirectory.open(folder / "hmm/decode")
    read(directory.reader, list(directory))
    spot(directory.reader, list(directory))


def add_index(folder):
    assert not Index(folder / "index.db").add(folder / "decode").errors


def use_index(folder):
    with Index(folder / "index.db") as index:
        index.texts()
        for query in "در", "درد", "د*", "دو رد":
            index.search(query, 0, clitics=True)
        index.add(folder / "decode", prune=True)


# What is too slow to store for all.
ADDITIONS = {"model/model.safetensors": add_model, "hmm/lstm.safetensors": add_hybrid, "index.db": add_index}

# The file, what uses it, the ways to damage it beside `binary`, and the number of cases.
READERS = [
    ("graph/HLG.fst", use_graph, [numbers], 1000),
    ("graph/graph.json", use_graph, [record], 40),
    ("graph/weights.json", use_graph, [record], 150),
    ("graph/words.txt", use_graph, [text], 60),
    ("model/priors.json", use_graph, [record], 150),
    ("decode/lat.1.gz", use_lattices, [gzipped_text], 500),
    ("decode/decode.json", use_lattices, [record], 200),
    ("decode/words.txt", use_lattices, [text], 60),
    ("decode/labels.txt", use_lattices, [text], 60),
    ("lm.bin", use_automaton, [numbers, automaton_header], 300),
    ("lm.arpa", use_arpa, [text], 200),
    ("lang/G.fst", use_lang, [numbers], 60),
    ("lang/L_noblank.fst", use_lang, [numbers], 60),
    ("lang/L.fst", use_lang, [numbers], 20),
    ("lang/lang.json", use_lang, [record], 10),
    ("lang/words.txt", use_lang, [text], 10),
    ("lang/labels.txt", use_lang, [text], 10),
    ("model/model.safetensors", use_model, [numbers, safetensors_header], 200),
    ("hmm/hmm.safetensors", use_hmm, [numbers, safetensors_header], 300),
    ("hmm/lstm.safetensors", use_hmm, [numbers, safetensors_header], 80),
    ("hmm/graph/HCLG.fst", use_hmm, [numbers], 40),
    ("hmm/decode/decode.json", use_hmm_lattices, [record], 80),
    ("index.db", use_index, [filled_bytes], 200),
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("name", "use", "ways", "cases"), READERS, ids=[row[0] for row in READERS])
def test_damage_gives_a_result_or_a_message(stored, tmp_path, monkeypatch, name, use, ways, cases):
    monkeypatch.setattr(limits, "LEAST_SECONDS", 1)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    refused = 0
    for kind in LABELS:
        folder = shutil.copytree(stored / kind, tmp_path / kind)
        if add := ADDITIONS.get(name, add_hmm if name.startswith("hmm/") else None):
            add(folder)
        use(folder)
        whole = (folder / name).read_bytes()
        for seed in range(round(cases * TIMES / 2)):
            random = Random(f"{name} {kind} {seed}")
            (folder / name).unlink()  # an earlier case may still have it mapped
            (folder / name).write_bytes(random.choice([binary, *ways * 3])(whole, random))
            # A failure leaves the file in tmp_path. Native code that hangs would not heed a signal.
            faulthandler.dump_traceback_later(60, exit=True, file=sys.__stderr__)
            try:
                use(folder)
            except SatrError as error:
                assert str(folder) in error.place or error.place.startswith("line ")
                refused += 1
            finally:
                faulthandler.cancel_dump_traceback_later()
    assert refused
