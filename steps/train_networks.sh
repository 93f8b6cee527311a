#!/usr/bin/env bash
# Trains a network for each model directory, each from its own seed, as jobs.
#
# Usage: steps/train_networks.sh [options] <network.toml> <data-root> <cache-root> <model-dir>...
minutes=          # --minutes N: for each network's lines
epochs=           # --epochs N: or this many epochs; by default, the network's
words_epochs=     # --words-epochs N: first train this long on words, a disjoint subset for each network
seed=1            # --seed N: that of the first network
nospace=0         # --nospace N: the last N of them take labels_nospace.txt, in place of labels.txt
init_model=       # --init-model DIR: start from this model's weights
synthetic=        # --synthetic DIR: a cache whose lines fill up to half of each epoch on lines
processes=1       # --processes N: for each network; they share its threads, and take a GPU each if any
job=              # --job N: train only this one of the networks, here
nj=2              # --nj N: threads of each job
cmd=run_jobs.sh   # --cmd LAUNCHER: runs the jobs
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 4+ "$@"
network=$1 data=$2 cache=$3 models=("${@:4}")

# One network on this machine needs no launcher, and so can show its progress.
if [[ ${#models[@]} == 1 && $cmd == run_jobs.sh ]]; then job=1; fi
if [ -z "$job" ]; then
  run_jobs -- --num-threads "$nj" JOB=1:${#models[@]} "$(dirname "${models[0]}")/log/train.JOB.log" \
    "$0" --job JOB --minutes="$minutes" --epochs="$epochs" --words-epochs="$words_epochs" --seed "$seed" \
    --init-model="$init_model" --synthetic="$synthetic" --processes "$processes" --nospace "$nospace" --nj "$nj" -- "$@"
  exit
fi

# Each label set has its own run of seeds, so that adding a network leaves the others fresh.
model=${models[job - 1]} labels=$data/labels.txt seed=$((seed + job - 1)) with_space=$((${#models[@]} - nospace))
if [ "$job" -gt "$with_space" ]; then labels=$data/labels_nospace.txt seed=$((seed - with_space + 1000)); fi
train() {
  "$recipe_dir/steps/train.sh" --nj "$nj" --processes "$processes" --seed "$seed" --init-model "$init_model" "$@"
}

if [ -n "$words_epochs" ]; then
  train --epochs "$words_epochs" --part "$job/${#models[@]}" \
    "$network" "$labels" "$cache/train_words" "$cache/dev" "$model/words"
  init_model=$model/words
fi
train --minutes "$minutes" --epochs "$epochs" --synthetic "$synthetic" \
  "$network" "$labels" "$cache/train" "$cache/dev" "$model"
