#!/usr/bin/env bash
# Sorts a data directory and drops its bad lines. The originals go to .backup in it.
#
# Usage: utils/fix_data_dir.sh [options] <data-dir>
images=true   # --images true|false: open every image
encoding=     # --encoding NAME: the code page of the tables, such as cp1256
. "$(dirname "$0")/step.sh"
expect_arguments 1 "$@"

options=(--images "$images")
[ -z "$encoding" ] || options+=(--encoding "$encoding")
exec satr data fix "${options[@]}" -- "$1"
