#!/usr/bin/env bash
# Lists the labels that spell a set's text: letters with their joining forms.
#
# Usage: utils/make_labels.sh [options] <data-dir> <labels.txt>
space=true   # --space true|false: whether the space between words is a label
. "$(dirname "$0")/step.sh"
expect_arguments 2 "$@"

skip_if_fresh "$2" "$1/text"
satr labels --space "$space" -- "$1" "$2"
mark_done
