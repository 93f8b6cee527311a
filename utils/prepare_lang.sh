#!/usr/bin/env bash
# Makes a lang directory: the symbol tables, the lexicon, L and G.
#
# Usage: utils/prepare_lang.sh <labels.txt> <lm.arpa[.gz]> <lang-dir>
. "$(dirname "$0")/step.sh"
expect_arguments 3 "$@"

skip_if_fresh "$3" "$1" "$2"
logged "$3/log/prepare_lang.log" satr lang -- "$@"
mark_done
