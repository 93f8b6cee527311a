#!/usr/bin/env bash
# Hamdani, Doetsch and Ney (2014): three hybrids of an HMM and an LSTM. One has no contexts; the states of the
# others are tied by CART, with rough questions and with the lossy mapping. docs/hmm.md describes them.
# It goes on from a work directory that has passed stage 4 of run.sh. --train-minutes is for each LSTM.
#
# Usage: local/run_cart_hybrid.sh [options]
cart_feature_options=()   # --cart-feature-options WORDS: for steps/hmm/make_features.sh
cart_start_options=()     # --cart-start-options WORDS: for satr hmm start-paired
cart_densities=8          # --cart-densities N: the most in a mixture
cart_baseline_leaves=2500 # --cart-baseline-leaves N: of the trees with rough questions
cart_lossy_leaves=2500    # --cart-lossy-leaves N: of those with the lossy mapping
cart_tree_options=()      # --cart-tree-options WORDS: for satr hmm cart
cart_epochs=3             # --cart-epochs N: of each LSTM
cart_lstm_options=()      # --cart-lstm-options WORDS: for steps/hmm/train_hybrids.sh
cart_classes=conf/classes # --cart-classes DIR: holds the questions, as baseline.toml and lossy.toml
seed=1                    # --seed N: of the LSTMs
stage=5                   # --stage N: start here
. "$(dirname "$0")/hmm_common.sh"
cart_classes=$(find_tables "$cart_classes" {baseline,lossy}.toml)
features=$cache/pixels gmm=$exp/cart tyings=(ci baseline lossy)

if stage 5 "Train a GMM-HMM with no contexts"; then
  steps/hmm/make_features.sh --nj "$nj" --kind pixels "${cart_feature_options[@]}" "$data/train" "$features"
  steps/hmm/train.sh "${jobs[@]}" --densities "$cart_densities" --options "${cart_start_options[*]}" \
    start-paired "$features" "$data/labels.txt" "$gmm/ci"
fi

if stage 6 "Tie the states of contexts by CART"; then
  declare -A leaves=([baseline]=$cart_baseline_leaves [lossy]=$cart_lossy_leaves)
  for name in baseline lossy; do
    steps/hmm/train.sh "${jobs[@]}" --densities "$cart_densities" --questions "$cart_classes/$name.toml" \
      --options "--leaves ${leaves[$name]} ${cart_tree_options[*]}" cart "$features" "$gmm/ci" "$gmm/$name"
  done
fi

if stage 7 "Train an LSTM on each alignment"; then
  # A config's length of training is that of the CTC network.
  given train_minutes || train_minutes=
  given train_epochs || train_epochs=$cart_epochs
  steps/hmm/train_hybrids.sh "${jobs[@]}" --minutes "$train_minutes" --epochs "$train_epochs" --seed "$seed" \
    "${cart_lstm_options[@]}" "$features" "$gmm" "${tyings[@]}"
fi

if stage 8 "Decode"; then
  for name in "${tyings[@]}"; do decode "$exp/cart_$name" "${sets[@]}"; done
fi

if stage 9 "Tune on dev, and score"; then
  for name in "${tyings[@]}"; do score "$exp/cart_$name" "${sets[@]}"; done
fi

if stage 10 "Print the paper's tables"; then
  show_tables cart
fi
