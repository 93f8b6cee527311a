#!/usr/bin/env bash
# Packs the system that is best on dev into a bundle, which satr recognize --model takes.
#
# Usage: steps/pack.sh [options] <work-dir> <bundle-dir>
#  e.g.: steps/pack.sh work/demo work/demo/bundle
made_from=   # --made-from DIR: the bundle that training began with, whose licences and credits are kept
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 2 "$@"
work=$1 bundle=$2
[ -d "$work/exp" ] || die "$work: is not a work directory: it has no exp." "Name one that has passed stage 7."

shopt -s nullglob
skip_if_fresh "$bundle" "$work"/exp/*/{*.safetensors,priors.json} \
  "$work"/exp/*/*/{system.json,weights.json,calibration.json,scoring/best_?er}
logged "$work/exp/log/pack.log" satr pack ${made_from:+--made-from "$made_from"} -- "$work" "$bundle" >&2
mark_done
