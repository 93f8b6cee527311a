#!/usr/bin/env bash
# Trains and scores a recogniser of handwritten Arabic script. With no options, on a synthetic demo corpus.
# A stage whose inputs and options have not changed is skipped. docs/recipe.md describes each one.
#
# Usage: ./run.sh [options]
#  e.g.: ./run.sh --config conf/uhwr.conf --corpus-dir DIR --train-minutes 20
config=conf/demo.conf   # --config FILE: the corpus's settings, which flags override
corpus=lines            # --corpus NAME: its format; see local/prepare_data.sh --help
corpus_dir=             # --corpus-dir DIR: where it is
data_options=()         # --data-options WORDS: for local/prepare_data.sh
encoding=               # --encoding NAME: the code page of any text that is not Unicode, such as cp1256
splits=                 # --splits NAMES: IFN/ENIT's, such as abc-d, each in a sub-directory of the work directory
work_dir=               # --work-dir DIR: for all that is made; by default work/<the config's name>
stage=0                 # --stage N: start here
stop_stage=10           # --stop-stage N: end with this one
network=conf/networks/lstm.toml   # --network FILE: the layers, and how to train them
train_minutes=          # --train-minutes N: fit each network's schedule on lines into this time
train_epochs=           # --train-epochs N: or into this many epochs; by default, the network's
words_epochs=           # --words-epochs N: first train this long on the corpus's isolated words
init_model=             # --init-model DIR: start from this model's weights; urdu is the shipped one
synthetic_lines=        # --synthetic-lines N: draw this many from the extra text, to train on beside few real ones
seed=1                  # --seed N: of the first network
processes=1             # --processes N: train each network in this many, which average their gradients
networks=1              # --networks N: with a space label
nospace_networks=0      # --nospace-networks N: without one
priors=mean             # --priors NAMES: mean, blank, or "mean blank"
kappa=0.8               # --kappa N: the blank's prior, in the second kind
names=                  # --names FILE: each image is one name of this list, or with "train" of the training text
extra_text=             # --extra-text PATH...: files or folders of outside text, each file a source; or none
first_pass=pruned       # --first-pass NAME: the graphs' model: pruned or unigram
first_pass_size=500000  # --first-pass-size N: the most n-grams of a pruned one
word_lm_options=()      # --word-lm-options WORDS: for steps/train_lm.sh
open_vocabulary=true    # --open-vocabulary true|false: also build graph_open, of characters or subwords
open_lm_options=()      # --open-lm-options WORDS: the same, for the open vocabulary
decode_options=()       # --decode-options WORDS: for steps/decode.sh
paragraphs=true         # --paragraphs true|false: carry the history across lines, where their order is known
measure=wer             # --measure NAME: tune for wer or cer
nj=$(nproc)             # --nj N: parallel jobs, and threads of training
cmd=run_jobs.sh         # --cmd LAUNCHER: runs the jobs, as Kaldi's run.pl does
. "$(dirname "$0")/utils/run_options.sh"
# This names $data, $cache and $exp; the $models; their $spellings, with a space label and without;
# the $kinds of graph; and the $systems, one for each model, graph and prior.
. utils/systems.sh
utils/setup.sh
lock_work_dir "$work_dir"
jobs=(--nj "$nj" --cmd "$cmd")

if stage 0 "Import the corpus"; then
  local/prepare_data.sh --corpus "$corpus" --nj "$nj" "${data_options[@]}" -- "$corpus_dir" "$data" >&2
fi
find_sets

if stage 1 "List the labels and prepare the images"; then
  utils/make_labels.sh "$data/train" "$data/labels.txt"
  [ "$nospace_networks" = 0 ] || utils/make_labels.sh --space false "$data/train" "$data/labels_nospace.txt"
  [ -z "$synthetic_lines" ] ||
    steps/synthesize.sh --nj "$nj" --lines "$synthetic_lines" --encoding "$encoding" \
      "$data/train" "$data/train_synthetic" "${sources[@]}"
  for set in train dev ${words_epochs:+train_words} ${synthetic_lines:+train_synthetic}; do
    steps/prepare_images.sh --nj "$nj" "${init_model:-$network}" "$data/$set" "$cache/$set"
  done
fi

if stage 2 "Train"; then
  steps/train_networks.sh "${jobs[@]}" --minutes "$train_minutes" --epochs "$train_epochs" --seed "$seed" \
    --words-epochs "$words_epochs" --init-model "$init_model" --processes "$processes" \
    --synthetic "${synthetic_lines:+$cache/train_synthetic}" "$network" "$data" "$cache" "${models[@]}"
fi

if stage 3 "Estimate the priors"; then
  for model in "${models[@]}"; do
    steps/estimate_priors.sh --nj "$nj" --kappa "$kappa" "$cache/train" "$model"
  done
fi

if [ -n "$names" ] && stage 4 "List the names"; then
  for spelling in "${spellings[@]}"; do
    utils/prepare_lang.sh --lang-options --names "$data/labels$spelling.txt" "$name_list" "$data/lang$spelling"
  done
elif stage 4 "Estimate the language models"; then
  size=(--first-pass-size "$first_pass_size") texts=("$data/labels.txt" "$data/train" "$data/dev")
  steps/train_lm.sh "${size[@]}" --first-pass "$first_pass" "${word_lm_options[@]}" \
    "${texts[@]}" "$data/lm" "${sources[@]}"
  if $open_vocabulary; then
    steps/train_lm.sh "${size[@]}" --first-pass "$first_pass" --units open "${open_lm_options[@]}" \
      "${texts[@]}" "$data/lm_open" "${sources[@]}"
  fi
  if [ ${#sources[@]} -gt 0 ]; then
    steps/train_lm.sh "${size[@]}" "${word_lm_options[@]}" "${texts[@]}" "$data/lm_constrained"
  fi
  for spelling in "${spellings[@]}"; do
    for kind in "${kinds[@]}"; do
      utils/prepare_lang.sh "$data/labels$spelling.txt" "$data/lm$kind/first_pass.arpa.gz" "$data/lang$spelling$kind"
    done
  done
fi

if stage 5 "Build the decoding graphs"; then
  for spelling in "${spellings[@]}"; do
    for kind in "${kinds[@]}"; do
      utils/mkgraph.sh "$data/lang$spelling$kind" "$exp/lstm$spelling/graph$kind"
    done
  done
fi

if stage 6 "Decode"; then
  for set in "${sets[@]}"; do
    for model in "${models[@]}"; do
      steps/compute_posteriors.sh "${jobs[@]}" "$model" "$data/$set" "$model/posteriors_$set"
    done
    for system in "${systems[@]}"; do
      steps/decode.sh "${jobs[@]}" "${decode_options[@]}" --priors "$(priors_of "$system")" \
        "${system%/*}" "$(graph_of "$system")" "${system%/*}/posteriors_$set" "${system}_$set"
    done
  done
fi

if stage 7 "Tune on dev, and score"; then
  for model in "${models[@]}"; do
    steps/score.sh --sets "${sets[*]}" --greedy "$model" "$data" "$model/decode_greedy"
  done
  for system in "${systems[@]}"; do
    steps/score.sh --sets "${sets[*]}" --measure "$measure" --store "$(home_of_weights "$system")" "$data" "$system"
  done
fi

if stage 8 "Rescore"; then
  for system in "${systems[@]}"; do
    for pass in $(second_passes_of "$system"); do
      for set in "${sets[@]}"; do
        steps/rescore.sh "${jobs[@]}" --paragraphs "$(pages_for "$pass" "$set")" \
          "$(lm_of "$system")/lm.bin" "${system}_$set" "${system}_${pass}_$set"
      done
      steps/score.sh --sets "${sets[*]}" --measure "$measure" "$data" "${system}_$pass"
    done
  done
fi

if stage 9 "Combine by ROVER"; then
  find_candidates
  rm -f "$exp/tables.txt"
  steps/rover.sh --sets "${sets[*]}" "$data" "$exp/rover" "${candidates[@]}"
  if [ ${#constrained[@]} -gt 1 ]; then
    steps/rover.sh --sets "${sets[*]}" "$data" "$exp/rover_constrained" "${constrained[@]}"
    satr_python local/openhart_tables.py "$data" "$exp" "${sets[@]}" | tee "$exp/tables.txt" >&2
  fi
fi

if stage 10 "Write the report"; then
  steps/report.sh --sets "${sets[*]}" --nj "$nj" "$work_dir"
fi
