#!/usr/bin/env bash
# Ahmad and Fink (2016): three GMM-HMMs, of character shapes, of tri-characters, and of tri-characters whose
# contexts are classes. docs/hmm.md describes them.
# It goes on from a work directory that has passed stage 4 of run.sh.
#
# Usage: local/run_class_hmm.sh [options]
class_feature_options=()      # --class-feature-options WORDS: for steps/hmm/make_features.sh
class_start_options=()        # --class-start-options WORDS: for satr hmm start-shapes
class_cloned_densities=4      # --class-cloned-densities N: the most in a mixture, until states are tied
class_densities=32            # --class-densities N: and in the end
class_thresholds="15 23 31"   # --class-thresholds NUMBERS: of the clustering, to choose from on dev
class_cluster_options=()      # --class-cluster-options WORDS: for satr hmm cluster
class_classes=conf/classes    # --class-classes DIR: holds the classes, as left.toml and right.toml
stage=5                       # --stage N: start here
. "$(dirname "$0")/hmm_common.sh"
class_classes=$(find_tables "$class_classes" {left,right}.toml)
features=$cache/geometric gmm=$exp/class
require class_thresholds ' *(-?[0-9]+(\.[0-9]+)? *)+' "numbers"
read -r -a thresholds <<<"$class_thresholds"

if stage 5 "Train the character shapes"; then
  steps/hmm/make_features.sh --nj "$nj" --kind geometric --height 48 --pitch 26 --window 4 --shift 2 \
    "${class_feature_options[@]}" "$data/train" "$features"
  steps/hmm/train.sh "${jobs[@]}" --densities "$class_cloned_densities" --options "${class_start_options[*]}" \
    start-shapes "$features" "$data/labels.txt" "$gmm/shapes"
  steps/hmm/train.sh "${jobs[@]}" --densities "$class_densities" grow "$features" "$gmm/shapes" "$exp/class_shapes"
fi

if stage 6 "Clone them for their contexts"; then
  steps/hmm/train.sh "${jobs[@]}" clone "$features" "$gmm/shapes" "$gmm/full"
  steps/hmm/train.sh "${jobs[@]}" --left "$class_classes/left.toml" --right "$class_classes/right.toml" \
    clone "$features" "$gmm/shapes" "$gmm/classes"
fi

if stage 7 "Tie their states, with the threshold that does best on dev"; then
  for name in full classes; do
    for threshold in "${thresholds[@]}"; do
      tied=$gmm/${name}_$threshold
      steps/hmm/train.sh "${jobs[@]}" --densities "$class_densities" \
        --options "--threshold $threshold ${class_cluster_options[*]}" cluster "$features" "$gmm/$name" "$tied"
      decode "$tied" dev
      score "$tied" dev >&2
    done
    best=$(satr_python local/hmm_tables.py best "$measure" "${thresholds[@]/#/$gmm/${name}_}")
    ln -sfnT "class/${best##*/}" "$exp/class_$name"
  done
fi

# By the name that stage 7 used, or its steps would be taken for others.
chosen() { if [ -L "$exp/class_$1" ]; then echo "$exp/$(readlink "$exp/class_$1")"; else echo "$exp/class_$1"; fi; }

if stage 8 "Decode"; then
  for name in shapes full classes; do decode "$(chosen $name)" "${sets[@]}"; done
fi

if stage 9 "Tune on dev, and score"; then
  for name in shapes full classes; do score "$(chosen $name)" "${sets[@]}"; done
fi

if stage 10 "Print the paper's tables"; then
  show_tables class ${split:+--splits "$splits"}
fi
