#!/usr/bin/env bash
# Estimates both kinds of prior: the mean posterior, and kappa for the blank with the rest uniform.
#
# Usage: steps/estimate_priors.sh [options] <train-cache> <model-dir>
kappa=0.8   # --kappa N: the blank's prior in the second kind
nj=2        # --nj N: threads
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 2 "$@"
train=$1 model=$2

skip_if_fresh "$model/priors.json" "$model/model.safetensors" "$train"
OMP_NUM_THREADS=$nj logged "$model/log/priors.log" satr priors --kappa "$kappa" -- "$model" "$train"
mark_done
