#!/usr/bin/env bash
# Takes the first pass's language model out of the lattices, and puts a larger one in.
#
# Usage: steps/rescore.sh [options] <lm.bin or ARPA file> <decode-dir> <new-decode-dir>
paragraphs=       # --paragraphs FILE: utt2page, to carry the history from line to line
nj=2              # --nj N: parallel jobs
cmd=run_jobs.sh   # --cmd LAUNCHER:
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 3 "$@"
lm=$1 old=$2 out=$3

[ ! "$old" -ef "$out" ] || die "$out: holds the lattices to rescore." "Name a new directory."
skip_if_fresh "$out" "$lm" "$paragraphs" "$old/decode.json" "$old"/lat.*.gz
rm -f "$out"/{weights.json,wer_*}
run_jobs "$out"/{lat.JOB.gz,spaces.JOB.ark,decode.json,system.json,words.txt,labels.txt} -- \
  --num-threads 1 JOB=1:"$nj" "$out/log/rescore.JOB.log" \
  satr rescore --job "JOB/$nj" ${paragraphs:+--paragraphs "$paragraphs"} -- "$lm" "$old" "$out"
mark_done
