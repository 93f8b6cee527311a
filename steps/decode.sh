#!/usr/bin/env bash
# Searches a graph with posteriors divided by priors, and writes lattices.
#
# Usage: steps/decode.sh [options] <model-dir> <graph-dir> <posteriors-dir> <decode-dir>
priors=mean       # --priors NAME: mean or blank
alpha=            # --alpha N: the exponent of the priors, in the search
lm_weight=        # --lm-weight N: the weight of graph costs, in the search
beam=             # --beam N: see satr decode --help for these defaults
lattice_beam=     # --lattice-beam N:
max_active=       # --max-active N:
nj=2              # --nj N: parallel jobs
cmd=run_jobs.sh   # --cmd LAUNCHER:
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 4 "$@"
model=$1 graph=$2 posteriors=$3 out=$4

skip_if_fresh "$out" "$model/priors.json" "$graph/HLG.fst" "$graph/words.txt" "$posteriors"
rm -f "$out"/{weights.json,wer_*}
run_jobs "$out"/{lat.JOB.gz,spaces.JOB.ark,decode.json,system.json,words.txt,labels.txt} -- \
  --num-threads 1 JOB=1:"$nj" "$out/log/decode.JOB.log" \
  satr decode --model "$model" --graph "$graph" --output "$out" --job "JOB/$nj" --priors "$priors" \
  ${alpha:+--alpha "$alpha"} ${lm_weight:+--lm-weight "$lm_weight"} ${beam:+--beam "$beam"} \
  ${lattice_beam:+--lattice-beam "$lattice_beam"} ${max_active:+--max-active "$max_active"} \
  -- "$posteriors"/posteriors.*.ark
mark_done
