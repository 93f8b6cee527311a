#!/usr/bin/env bash
# Makes a lang directory: the symbol tables, the lexicon, L and G.
#
# Usage: utils/prepare_lang.sh <labels.txt> <lm.arpa[.gz]> <lang-dir>
#    or: utils/prepare_lang.sh --lang-options --names <labels.txt> <list of names, or data-dir> <lang-dir>
lang_options=()   # --lang-options WORDS: for satr lang
. "$(dirname "$0")/step.sh"
expect_arguments 3 "$@"

skip_if_fresh "$3" "$1" "$2"
logged "$3/log/prepare_lang.log" satr lang "${lang_options[@]}" -- "$@"
mark_done
