# shellcheck shell=bash disable=SC2034,SC2154
# The names of what run.sh makes, from its options. docs/recipe.md explains them.

data=$work_dir/data exp=$work_dir/exp cache=$work_dir/cache
name_list=$names
if [ "$names" = train ]; then name_list=$data/train; fi

# A graph's name ends in its kind. With extra text the first two use it, and a third does without.
kinds=("") constrained_kind=
if $open_vocabulary; then kinds+=(_open); fi
if [ ${#sources[@]} -gt 0 ]; then constrained_kind=_constrained kinds+=(_constrained); fi

# Networks with the same labels share the graphs of the first of them.
spellings=("") models=("$exp/lstm")
for ((n = 2; n <= networks; n++)); do models+=("$exp/lstm_$n"); done
if [ "$nospace_networks" -gt 0 ]; then spellings+=(_nospace) models+=("$exp/lstm_nospace"); fi
for ((n = 2; n <= nospace_networks; n++)); do models+=("$exp/lstm_nospace_$n"); done

# Sets $sets to those that are decoded and scored.
find_sets() {
  local set
  sets=()
  for set in "$data"/*/images.scp; do
    set=${set%/*} set=${set##*/}
    case $set in train* | '*') continue ;; esac
    if [[ -n $split && $set == set_? ]]; then continue; fi # another split's test set
    if [ -f "$data/$set/text" ]; then
      sets+=("$set")
    else
      echo "warning: $data/$set has no text to score against, and is passed over. satr recognize reads images." >&2
    fi
  done
  [ ${#sets[@]} -gt 0 ] || die "$data: has no sets to decode." "Run stage 0 first."
}

# A system is the path of its decode directories, less the set: <model>/decode[<kind>][_blank].
systems=()
for model in "${models[@]}"; do
  for kind in "${kinds[@]}"; do
    for prior in $priors; do
      if [ "$prior" = mean ]; then systems+=("$model/decode$kind"); else systems+=("$model/decode${kind}_blank"); fi
    done
  done
done

priors_of() { if [[ $1 == *_blank ]]; then echo blank; else echo mean; fi; }

kind_of() {
  local name=${1##*/decode}
  echo "${name%_blank}"
}

graph_of() {
  local spelling=
  if [[ $1 == "$exp"/lstm_nospace* ]]; then spelling=_nospace; fi
  printf '%s\n' "$exp/lstm$spelling/graph$(kind_of "$1")"
}

lm_of() { printf '%s\n' "$data/lm$(kind_of "$1")"; }

# `satr recognize` finds its weights in a graph. They are those of the graph's own network, with the first priors.
home_of_weights() {
  local graph
  graph=$(graph_of "$1")
  if [[ ${graph%/*} == "${1%/*}" && $(priors_of "$1") == "${priors%% *}" ]]; then printf '%s\n' "$graph"; fi
}

pages_for() { if [[ $1 == paragraphs && -f $data/$2/utt2page ]]; then printf '%s\n' "$data/$2/utt2page"; fi; }

# Those that have something to add to the system's first pass.
second_passes_of() {
  [ -z "$names" ] || return 0
  cmp -s "$(lm_of "$1")"/{lm,first_pass}.arpa.gz || echo rescored
  if [[ $paragraphs == true && -f $data/dev/utt2page ]]; then echo paragraphs; fi
}

# Sets $candidates to all that has been scored of the networks that are not clearly worse than the best, and of
# the HMM systems. Sets $constrained to those that the paper combines: the training text's words, a line at a time.
find_candidates() {
  local kept model system set pass whole judged=/decode_dev/scoring/hyp.txt
  if [[ $priors != *mean* ]]; then judged=/decode_blank_dev/scoring/hyp.txt; fi
  kept=$(satr select -- "$data/dev/text" "${models[@]/%/$judged}")
  candidates=() constrained=()
  for model in "${models[@]}"; do
    [[ $kept == *"/${model##*/}/decode_"* ]] || continue
    candidates+=("$model/decode_greedy")
    for system in "${systems[@]}"; do
      [ "${system%/*}" = "$model" ] || continue
      candidates+=("$system") whole=$system
      for pass in $(second_passes_of "$system"); do
        [ -d "${system}_${pass}_dev/scoring" ] || continue
        candidates+=("${system}_$pass")
        if [ "$pass" = rescored ]; then whole=${system}_$pass; fi
      done
      if [ "$(kind_of "$system")" = "$constrained_kind" ]; then constrained+=("$whole"); fi
    done
  done
  for system in "$exp"/{cart_{ci,baseline,lossy},class_{shapes,full,classes}}/decode; do
    for set in "${sets[@]}"; do [ -f "${system}_$set/scoring/hyp.ctm" ] || continue 2; done
    if [[ $data/train/text -nt ${system}_dev/decode.json || $data/dev/text -nt ${system}_dev/decode.json ]]; then
      echo "warning: ${system%/*} is older than the data, and is left out. Remove it, and run its script again." >&2
    else
      candidates+=("$system")
    fi
  done
}
