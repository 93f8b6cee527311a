#!/usr/bin/env bash
# Prepares a set's line images as a network or a model wants them, and keeps them in one file.
#
# Usage: steps/prepare_images.sh [options] <network.toml|model-dir> <data-dir> <cache-dir>
nj=2   # --nj N: processes
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 3 "$@"
network=$1 data=$2 cache=$3

skip_if_fresh "$cache" "$network" "$data"
logged "$cache/log/cache.log" satr cache --network "$network" --nj "$nj" -- "$data" "$cache"
mark_done
