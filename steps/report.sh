#!/usr/bin/env bash
# Writes report.html in the work directory, with every system that was scored there.
#
# Usage: steps/report.sh [options] <work-dir>
#  e.g.: steps/report.sh --sets "dev test" work/demo
sets=   # --sets NAMES: the sets to show; by default, all that were scored
nj=2    # --nj N: processes that scale the images
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 1 "$@"
work=$1

shopt -s nullglob
inputs=("$work"/exp/*/*/scoring)
for weights in "$work"/exp/*/*/weights.json; do
  if [ -d "${weights%/*}/scoring" ]; then inputs+=("$weights"); fi
done
inputs+=("$work"/exp/*/training.json)
for text in "$work"/data/*/text; do
  if [[ ${text#"$work"/data/} != train* ]]; then inputs+=("${text%/text}"); fi
done
[ -d "$work/exp" ] || die "$work: is not a work directory: it has no exp." "Name one that has passed stage 7."

skip_if_fresh "$work/report.html" "${inputs[@]}"
logged "$work/exp/log/report.log" satr report --sets "$sets" --nj "$nj" -- "$work"
mark_done
