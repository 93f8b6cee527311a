#!/usr/bin/env bash
# Makes a lang directory: the symbol tables, the lexicon, L and G.
#
# Usage: utils/prepare_lang.sh <labels.txt> <lm.arpa[.gz]> <lang-dir>
#    or: utils/prepare_lang.sh --names true <labels.txt> <list of names, or data-dir> <lang-dir>
names=false   # --names true|false: G accepts one name of a closed list; see docs/ifnenit.md
. "$(dirname "$0")/step.sh"
expect_arguments 3 "$@"

skip_if_fresh "$3" "$1" "$2"
options=()
if $names; then options=(--names); fi
logged "$3/log/prepare_lang.log" satr lang "${options[@]}" -- "$@"
mark_done
