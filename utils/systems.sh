# shellcheck shell=bash disable=SC2034,SC2154
# From run.sh's options to the names of what it makes. run.sh sources this, and ends up in the recipe's folder.

# Paths are the caller's. Those inside the recipe are kept short.
from_recipe() {
  local path
  path=$(absolute "$1")
  printf '%s\n' "${path#"$recipe_dir"/}"
}

work_dir=$(from_recipe "${work_dir:-$recipe_dir/work/$(basename "$config" .conf)}")
data=$work_dir/data exp=$work_dir/exp cache=$work_dir/cache
if [ "$corpus" = demo ]; then
  corpus_dir=${corpus_dir:-$(cd "$recipe_dir" && absolute "$work_dir")/corpus}
  extra_text=${extra_text:-$corpus_dir/extra_text}
elif [[ -z $corpus_dir && $stage -le 0 ]]; then
  die "$0: $config needs --corpus-dir, the folder that holds the corpus."
fi
corpus_dir=$(from_recipe "$corpus_dir") init_model=$(from_recipe "$init_model")
if [ -e "$network" ]; then network=$(from_recipe "$network"); fi
[[ -z $init_model || -f $recipe_dir/$init_model/model.safetensors || -f $init_model/model.safetensors ]] ||
  die "$init_model: is not a model: it has no model.safetensors."
[[ $networks =~ ^[1-9][0-9]*$ && $nospace_networks =~ ^[0-9]+$ ]] ||
  die "$0: --networks takes a whole number from 1 up, and --nospace-networks one from 0 up."

# The words after --extra-text PATH are sources too, so that a pattern such as *.txt works.
[ -n "$extra_text" ] || expect_arguments 0 "$@"
sources=()
if [[ -n $extra_text && $extra_text != none ]]; then
  for source in "$extra_text" "$@"; do
    [[ -e $source || $source == */corpus/extra_text ]] || die "$source: no such file or folder of extra text."
    sources+=("$(from_recipe "$source")")
  done
fi
if [[ ${cmd%% *} == [!/]*/* && -e ${cmd%% *} ]]; then cmd=$(from_recipe "$cmd"); fi
cd "$recipe_dir" || exit

# A graph's name ends in its kind. With extra text the first two use it, and a third does without.
kinds=("" _open)
if [ ${#sources[@]} -gt 0 ]; then kinds+=(_constrained); fi

# Networks with the same labels share the graphs of the first of them.
spellings=("") models=("$exp/lstm")
for ((n = 2; n <= networks; n++)); do models+=("$exp/lstm_$n"); done
if [ "$nospace_networks" -gt 0 ]; then spellings+=(_nospace) models+=("$exp/lstm_nospace"); fi
for ((n = 2; n <= nospace_networks; n++)); do models+=("$exp/lstm_nospace_$n"); done

find_sets() {
  local text
  sets=()
  for text in "$data"/*/text; do
    text=${text%/text} text=${text##*/}
    case $text in train | train_words | '*') ;; *) sets+=("$text") ;; esac
  done
  [ ${#sets[@]} -gt 0 ] || die "$data: has no sets to decode." "Run stage 0 first."
}

# A system is the path of its decode directories, less the set: <model>/decode[<kind>][_blank].
systems=()
for model in "${models[@]}"; do
  for kind in "${kinds[@]}"; do
    for prior in $priors; do
      case $prior in
        mean) systems+=("$model/decode$kind") ;;
        blank) systems+=("$model/decode${kind}_blank") ;;
        *) die "$0: --priors takes mean, blank or both, not \"$prior\"." ;;
      esac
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
  cmp -s "$(lm_of "$1")"/{lm,first_pass}.arpa.gz || echo rescored
  if [[ $paragraphs == true && -f $data/dev/utt2page ]]; then echo paragraphs; fi
}

# Sets $candidates to all that has been scored of the networks that are not clearly worse than the best,
# and $constrained to those of them that the paper combines: the first passes with the training text's words.
find_candidates() {
  local kept model system pass
  kept=$(satr select -- "$data/dev/text" "${models[@]}")
  candidates=() constrained=()
  while IFS= read -r model; do
    candidates+=("$model/decode_greedy")
    for system in "${systems[@]}"; do
      [ "${system%/*}" = "$model" ] || continue
      candidates+=("$system")
      for pass in $(second_passes_of "$system"); do
        if [ -d "${system}_${pass}_dev/scoring" ]; then candidates+=("${system}_$pass"); fi
      done
      if [ "$(kind_of "$system")" = "${kinds[2]-}" ]; then constrained+=("$system"); fi
    done
  done <<<"$kept"
}
