#!/usr/bin/env bash
# Runs one of the commands of satr hmm that train a GMM-HMM. Each pass over the lines is split into jobs.
#
# Usage: steps/hmm/train.sh [options] <command> <features-dir> <labels.txt|model-dir> <new-model-dir>
#  e.g.: steps/hmm/train.sh --options "--leaves 2000" --questions lossy.toml cart features exp/cart/ci exp/cart/lossy
densities=        # --densities N: the most in a mixture
questions=        # --questions FILE: for cart, the classes that it may ask about
left=             # --left FILE: for clone, the classes of the label that follows
right=            # --right FILE: and of the one that precedes
options=()        # --options WORDS: the others; see satr hmm <command> --help
nj=2              # --nj N: parallel jobs
cmd=run_jobs.sh   # --cmd LAUNCHER: runs them
. "$(dirname "$0")/../../utils/step.sh"
expect_arguments 4 "$@"
command=$1 features=$2 source=$3 model=$4

skip_if_fresh "$model" "$features" "$source" "$questions" "$left" "$right"
# On this machine the jobs are threads, which spares each pass the start of processes.
if [ "$cmd" = run_jobs.sh ]; then cmd=; fi
OMP_NUM_THREADS=1 logged "$model/log/train.log" \
  satr hmm "$command" ${densities:+--densities "$densities"} ${questions:+--questions "$questions"} \
  ${left:+--left "$left"} ${right:+--right "$right"} "${options[@]}" --nj "$nj" --cmd "$cmd" \
  -- "$features" "$source" "$model"
mark_done
