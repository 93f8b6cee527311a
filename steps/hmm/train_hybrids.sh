#!/usr/bin/env bash
# Trains an LSTM on the alignment of each GMM-HMM, as jobs. That of <dir>/<name> goes to <dir>_<name>.
#
# Usage: steps/hmm/train_hybrids.sh [options] <features-dir> <dir> <name>...
layers=2          # --layers N: of the LSTM
cells=128         # --cells N: of a layer, in each direction
stride=2          # --stride N: frames in one step of the LSTM
bottleneck=64     # --bottleneck N: units under the output layer; 0 for none
epochs=3          # --epochs N: fit the learning-rate schedule into this many
minutes=          # --minutes N: or into this time
seed=1            # --seed N: for the first weights, and the order of the frames
job=              # --job N: train only this one of them, here
nj=2              # --nj N: threads, of all jobs together
cmd=run_jobs.sh   # --cmd LAUNCHER: runs the jobs
. "$(dirname "$0")/../../utils/step.sh"
expect_arguments 3+ "$@"
features=$1 names=("${@:3}")

# All at once, since a small LSTM gains little from a second thread.
if [ -z "$job" ]; then
  count=${#names[@]}
  run_jobs -- --max-jobs-run "$count" --num-threads $((nj > count ? nj / count : 1)) JOB=1:"$count" \
    "$2/log/train_hybrid.JOB.log" "$0" --job JOB --layers "$layers" --cells "$cells" --stride "$stride" \
    --bottleneck "$bottleneck" --epochs "$epochs" --minutes="$minutes" --seed "$seed" -- "$@"
  exit
fi

gmm=$2/${names[job - 1]} model=$2_${names[job - 1]}
skip_if_fresh "$model" "$features" "$gmm"
satr hmm hybrid --layers "$layers" --cells "$cells" --stride "$stride" --bottleneck "$bottleneck" \
  --epochs "$epochs" ${minutes:+--minutes "$minutes"} --seed "$seed" -- "$features" "$gmm" "$model"
mark_done
