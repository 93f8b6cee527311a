#!/usr/bin/env bash
# Runs the network over a set, once for all the graphs that are to be searched.
#
# Usage: steps/compute_posteriors.sh [options] <model-dir> <data-dir> <posteriors-dir>
nj=2              # --nj N: parallel jobs
cmd=run_jobs.sh   # --cmd LAUNCHER:
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 3 "$@"
model=$1 data=$2 out=$3

skip_if_fresh "$out" "$model/model.safetensors" "$data"
run_jobs "$out/posteriors.JOB.ark" -- --num-threads 1 JOB=1:"$nj" "$out/log/posteriors.JOB.log" \
  satr posteriors --job "JOB/$nj" -- "$model" "$data" "$out/posteriors.JOB.ark"
mark_done
