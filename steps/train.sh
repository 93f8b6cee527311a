#!/usr/bin/env bash
# Trains a network with CTC. A run that was stopped goes on from its last checkpoint.
#
# Usage: steps/train.sh [options] <network.toml> <labels.txt> <train-cache> <dev-cache> <model-dir>
minutes=      # --minutes N: fit the whole learning-rate schedule into this time
epochs=       # --epochs N: or into this many epochs; by default, the network's
seed=1        # --seed N: for the first weights, the order of the lines and their distortion
part=1/1      # --part K/N: train on the K-th of N disjoint subsets of the lines
init_model=   # --init-model DIR: start from this model's weights
synthetic=    # --synthetic DIR: a cache whose lines fill up to half of each epoch
processes=1   # --processes N: each takes a batch at each step, and a GPU if there are any
nj=2          # --nj N: threads, in all
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 5 "$@"
network=$1 labels=$2 train=$3 dev=$4 model=$5

count=$processes more=$synthetic
# These defaults are not recorded, so a stamp that lacks them is fresh.
if [ "$count" = 1 ]; then unset processes; fi
if [ -z "$more" ]; then unset synthetic; fi
skip_if_fresh "$model/model.safetensors" "$network" "$labels" "$train" "$dev" "$more" \
  "${init_model:+$init_model/model.safetensors}"
OMP_NUM_THREADS=$nj logged "$model/log/train.log" \
  satr train --network "$network" --labels "$labels" --seed "$seed" --part "$part" --processes "$count" \
  ${minutes:+--minutes "$minutes"} ${epochs:+--epochs "$epochs"} ${init_model:+--init-model "$init_model"} \
  ${more:+--synthetic "$more"} -- "$train" "$dev" "$model"
mark_done
