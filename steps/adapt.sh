#!/usr/bin/env bash
# Teaches a bundle a new hand, from lines or pages with or without transcripts. See docs/adapting.md.
# A run that was stopped goes on from where it was.
#
# Usage: steps/adapt.sh [options] <bundle-or-shipped-name> <new-bundle-dir> <input>...
#  e.g.: steps/adapt.sh --transcripts false work/demo/bundle work/demo/adapted work/demo/data/dev
minutes=10         # --minutes N: the whole run fits into this time
transcripts=true   # --transcripts true|false: use those that the inputs have
extra_text=        # --extra-text PATH: a file or folder of text like that of the inputs
encoding=          # --encoding NAME: the code page of any text that is not Unicode, such as cp1256
seed=1             # --seed N: for all that is random
nj=2               # --nj N: threads
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 3+ "$@"
model=$1 bundle=${2%/}

options=(--model "$model" --minutes "$minutes" --seed "$seed" --output "$bundle")
$transcripts || options+=(--no-transcripts)
[ -z "$extra_text" ] || options+=(--extra-text "$extra_text")
[ -z "$encoding" ] || options+=(--encoding "$encoding")
folder=
if [ -e "$model" ]; then folder=$model; fi

skip_if_fresh "$bundle" "$folder" "$extra_text" "${@:3}"
OMP_NUM_THREADS=$nj logged "$(dirname "$bundle")/log/adapt_${bundle##*/}.log" satr adapt "${options[@]}" -- "${@:3}"
mark_done
