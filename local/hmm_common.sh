# shellcheck shell=bash disable=SC2034,SC2154
# What run_cart_hybrid.sh and run_class_hmm.sh do alike. They source this below their options.

. "$(dirname "$0")/../utils/run_options.sh"
. utils/systems.sh
[ -f "$data/lang/lang.json" ] ||
  die "$work_dir: has not passed stage 4." "Run ./run.sh --stop-stage 4 first, with the same --config and --work-dir."
utils/setup.sh
lock_work_dir "$work_dir"
find_sets
jobs=(--nj "$nj" --cmd "$cmd")

# decode MODEL SET...
decode() {
  local model=$1 set
  steps/hmm/mkgraph.sh "$data/lang" "$model" "$model/graph"
  for set in "${@:2}"; do
    steps/hmm/decode.sh "${jobs[@]}" "${decode_options[@]}" "$model" "$model/graph" "$data/$set" "$model/decode_$set"
  done
}

# score MODEL SET...
score() {
  steps/score.sh --sets "${*:2}" --measure "$measure" --store "$1/graph" "$data" "$1/decode"
}
