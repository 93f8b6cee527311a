#!/usr/bin/env bash
# Rescores a system's lattices with the whole language model, then tunes and scores the result.
# It makes <system>_rescored if the graph held a pruned model, and <system>_paragraphs if dev has pages.
#
# Usage: steps/second_passes.sh [options] <data-root> <lm-dir> <system>
#  e.g.: steps/second_passes.sh --sets "dev test" data data/lm exp/lstm/decode
sets="dev test"   # --sets NAMES: the sets to rescore
measure=wer       # --measure NAME: tune for wer or cer
paragraphs=true   # --paragraphs true|false: also make the pass that carries the history across lines
nj=2              # --nj N: parallel jobs
cmd=run_jobs.sh   # --cmd LAUNCHER: runs them
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 3 "$@"
data=$1 lm=$2 system=$3
read -r -a names <<<"$sets"

passes=()
if is_pruned "$lm"; then passes+=(rescored); fi
if [[ $paragraphs == true && -f $data/dev/utt2page ]]; then passes+=(paragraphs); fi

for pass in "${passes[@]}"; do
  for set in "${names[@]}"; do
    pages=
    if [[ $pass == paragraphs && -f $data/$set/utt2page ]]; then pages=$data/$set/utt2page; fi
    "$recipe_dir/steps/rescore.sh" --nj "$nj" --cmd "$cmd" --paragraphs "$pages" \
      "$lm/lm.bin" "${system}_$set" "${system}_${pass}_$set"
  done
  "$recipe_dir/steps/score.sh" --sets "$sets" --measure "$measure" "$data" "${system}_$pass"
done
