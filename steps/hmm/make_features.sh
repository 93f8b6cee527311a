#!/usr/bin/env bash
# Computes the features of the training set. A model keeps how, and so computes those of other sets itself.
#
# Usage: steps/hmm/make_features.sh [options] <data-dir> <features-dir>
kind=pixels     # --kind NAME: pixels (Hamdani) or geometric (Ahmad)
height=32       # --height N: that lines are scaled to
pitch=15        # --pitch N: pixels for each upright stroke; 0 keeps the line's proportions
window=11       # --window N: its width
shift=1         # --shift N: pixels from one window to the next
dimensions=35   # --dimensions N: the principal components of pixels to keep
nj=2            # --nj N: processes
. "$(dirname "$0")/../../utils/step.sh"
expect_arguments 2 "$@"
data=$1 features=$2

skip_if_fresh "$features" "$data"
OMP_NUM_THREADS=1 logged "$features/log/features.log" \
  satr hmm features --kind "$kind" --height "$height" --pitch "$pitch" --window "$window" --shift "$shift" \
  --dimensions "$dimensions" --nj "$nj" -- "$data" "$features"
mark_done
