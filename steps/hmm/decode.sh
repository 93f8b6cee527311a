#!/usr/bin/env bash
# Scores the lines of a set with a GMM-HMM or a hybrid, searches its graph, and writes lattices.
#
# Usage: steps/hmm/decode.sh [options] <model-dir> <graph-dir> <data-dir> <decode-dir>
alpha=            # --alpha N: the exponent of a hybrid's priors, in the search
lm_weight=        # --lm-weight N: the weight of graph costs, in the search
beam=             # --beam N: see satr hmm decode --help for these defaults
lattice_beam=4    # --lattice-beam N: narrower than CTC's, since these models are less sure
max_active=       # --max-active N:
nj=2              # --nj N: parallel jobs
cmd=run_jobs.sh   # --cmd LAUNCHER: runs them
. "$(dirname "$0")/../../utils/step.sh"
expect_arguments 4 "$@"
model=$1 graph=$2 data=$3 out=$4

skip_if_fresh "$out" "$model"/*.safetensors "$graph/HCLG.fst" "$graph/words.txt" "$data"
rm -f "$out"/{weights.json,wer_*}
run_jobs "$out"/{lat.JOB.gz,decode.json,system.json,words.txt,labels.txt} -- \
  --num-threads 1 JOB=1:"$nj" "$out/log/decode.JOB.log" \
  satr hmm decode --job "JOB/$nj" --lattice-beam "$lattice_beam" ${alpha:+--alpha "$alpha"} \
  ${lm_weight:+--lm-weight "$lm_weight"} ${beam:+--beam "$beam"} ${max_active:+--max-active "$max_active"} \
  -- "$model" "$graph" "$data" "$out"
mark_done
