#!/usr/bin/env bash
# Reports what is wrong with a data directory, and changes nothing.
#
# Usage: utils/validate_data_dir.sh [options] <data-dir>
images=true   # --images true|false: open every image
text=true     # --text true|false: the lines must have transcripts
encoding=     # --encoding NAME: the code page of the tables, such as cp1256
. "$(dirname "$0")/step.sh"
expect_arguments 1 "$@"

options=(--images "$images" --text "$text")
[ -z "$encoding" ] || options+=(--encoding "$encoding")
exec satr data validate "${options[@]}" -- "$1"
