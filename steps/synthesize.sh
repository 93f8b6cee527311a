#!/usr/bin/env bash
# Draws synthetic lines like those of a training set, from outside text or else from its own words.
#
# Usage: steps/synthesize.sh [options] <train-data-dir> <new-data-dir> [<extra-text>...]
lines=3000   # --lines N: how many
seed=1       # --seed N: for their text and their writers
encoding=    # --encoding NAME: the code page of the extra text, such as cp1256
nj=2         # --nj N: processes
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 2+ "$@"
train=$1 out=$2

skip_if_fresh "$out" "$train/text" "${@:3}"
logged "$(dirname "$out")/log/synthesize.log" \
  satr data synthesize --lines "$lines" --seed "$seed" --nj "$nj" ${encoding:+--encoding "$encoding"} -- "$@"
mark_done
