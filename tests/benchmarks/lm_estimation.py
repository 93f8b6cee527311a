"""The built-in estimator against lmplz, and against itself on a tenth of the text.

    .venv/bin/python tests/benchmarks/lm_estimation.py [--route] text_ar/*.xz

Each row is a whole command, from a file of tokens to an uncompressed ARPA file.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

from satr.lm.kenlm import find_lmplz

LM = [sys.executable, "-m", "satr", "lm"]


def measure(name, *command):
    """Print and return the wall time, the CPU time and the peak memory in MB."""
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        figures = time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
        if status:
            log.seek(0)
            sys.exit(f"{name} failed:\n{log.read().decode()}")
    print(f"{name:44} {figures[0]:7.1f} s {figures[1]:7.1f} s of CPU {figures[2]:7.0f} MB", flush=True)
    return figures


def compare(name, ours, theirs):
    wall, cpu, memory = (a / b for a, b in zip(ours, theirs, strict=True))
    print(f"{name:44} {wall:7.2f} x {cpu:7.2f} x of CPU {memory:7.2f} x")


def join(parts, output, every=1):
    """Write every nth line, and return how many tokens that is."""
    tokens = 0
    with output.open("wb") as joined:
        for part in parts:
            with part.open("rb") as lines:
                for line in (line for n, line in enumerate(lines) if n % every == 0):
                    joined.write(line)
                    tokens += line.count(b" ") + 1
    return tokens


def estimation(parts, work):
    whole, tenth, arpa = work / "all.txt", work / "tenth.txt", work / "lm.arpa"
    print(f"{join(parts, whole):,} tokens, and {join(parts, tenth, 10):,} in a tenth of the lines")
    train = [*LM, "train", "--order", 3, "--smoothing", "kn-interp", "--output", arpa]
    ours = measure("built-in", *train, "--estimator", "builtin", whole)
    compare("built-in / a tenth", ours, measure("built-in, a tenth", *train, "--estimator", "builtin", tenth))
    if not (lmplz := find_lmplz()):
        sys.exit("lmplz is not found. Run utils/install_kenlm.sh.")
    theirs = measure("lmplz -S 4G", lmplz, "-o", 3, "-S", "4G", "-T", work, "--text", whole, "--arpa", arpa)
    compare("built-in / lmplz", ours, theirs)


def steps(parts, work):
    """The commands of the unconstrained condition, one by one."""
    held_out, vocabulary, mixture = work / "held_out.txt", work / "words.txt", work / "mixture.arpa"
    join(parts, held_out, 200)  # it is in the sources too, which does not matter to time or memory
    measure("vocab", *LM, "vocab", "--held-out", held_out, "--output", vocabulary, *parts)
    models = [part.with_suffix(".arpa") for part in parts]
    for part, model in zip(parts, models, strict=True):
        train = [*LM, "train", "--estimator", "builtin", "--vocab", vocabulary, "--output", model, part]
        measure(f"train {part.stem}", *train)
    measure("mix", *LM, "mix", "--held-out", held_out, "--output", mixture, *models)
    measure("prune", *LM, "prune", "--size", 500_000, "--output", work / "pruned.arpa", mixture)
    capped = [*LM, "train", "--estimator", "lmplz", "--memory", "200M", "--output", work / "lm.arpa"]
    measure("train on all, by lmplz in 200M", *capped, *parts)


@click.command()
@click.argument(
    "sources", type=click.Path(exists=True, dir_okay=False, path_type=Path), nargs=-1, required=True
)
@click.option("--route", is_flag=True, help="Also time vocab, train with a vocabulary, mix and prune.")
def main(sources, route):
    with tempfile.TemporaryDirectory() as directory:
        parts = [Path(directory, f"{n}-{source.name}.txt") for n, source in enumerate(sources)]
        for source, part in zip(sources, parts, strict=True):
            measure(f"normalise {source.name}", *LM, "normalise", "--output", part, source)
        estimation(parts, Path(directory))
        if route:
            steps(parts, Path(directory))


if __name__ == "__main__":
    main()
