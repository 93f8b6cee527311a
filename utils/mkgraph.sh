#!/usr/bin/env bash
# Builds the decoding graph H∘L∘G.
#
# Usage: utils/mkgraph.sh [options] <lang-dir> <graph-dir>
max_memory=   # --max-memory N: refuse a graph that needs more GB; by default, what is free
. "$(dirname "$0")/step.sh"
expect_arguments 2 "$@"

skip_if_fresh "$2" "$1"
logged "$2/log/mkgraph.log" satr graph ${max_memory:+--max-memory "$max_memory"} -- "$@"
mark_done
