#!/usr/bin/env bash
# Trains an LSTM on the alignment of a GMM-HMM, to stand in for its mixtures.
#
# Usage: steps/hmm/train_hybrid.sh [options] <features-dir> <gmm-dir> <model-dir>
layers=2          # --layers N: of the LSTM
cells=128         # --cells N: of a layer, in each direction
stride=2          # --stride N: frames in one step of the LSTM
bottleneck=64     # --bottleneck N: units under the output layer; 0 for none
epochs=4          # --epochs N: fit the learning-rate schedule into this many
minutes=          # --minutes N: or into this time
seed=1            # --seed N: for the first weights, and the order of the frames
nj=2              # --nj N: threads
cmd=run_jobs.sh   # --cmd LAUNCHER: runs it
. "$(dirname "$0")/../../utils/step.sh"
expect_arguments 3 "$@"
features=$1 gmm=$2 model=$3

skip_if_fresh "$model" "$features" "$gmm"
train=(satr hmm hybrid --layers "$layers" --cells "$cells" --stride "$stride" --bottleneck "$bottleneck"
  --epochs "$epochs" ${minutes:+--minutes "$minutes"} --seed "$seed" -- "$features" "$gmm" "$model")
# On this machine it needs no launcher, and so can show its progress.
if [ "$cmd" = run_jobs.sh ]; then
  OMP_NUM_THREADS=$nj logged "$model/log/train.log" "${train[@]}"
else
  run_jobs -- --num-threads "$nj" JOB=1:1 "$model/log/train.JOB.log" "${train[@]}"
fi
mark_done
