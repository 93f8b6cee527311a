#!/usr/bin/env bash
# Calibrates keyword search on dev, indexes each set's lattices into exp/search, and scores the search.
#
# Usage: steps/score_search.sh [options] <work-dir>
#  e.g.: steps/score_search.sh --sets "dev test" work/demo
sets=      # --sets NAMES: the sets to score; by default, all that were scored
system=    # --system DIR: a decode directory of dev; by default, that of the best system with lattices
queries=   # --queries FILE: one on each line; by default, each set's words of three letters or more
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 1 "$@"
work=$1
[ -d "$work/exp" ] || die "$work: is not a work directory: it has no exp." "Name one that has passed stage 7."

shopt -s nullglob
skip_if_fresh "$work/exp/search" "$queries" "$work"/exp/*/*/{weights.json,scoring/{best_?er,hyp.ctm}}
logged "$work/exp/log/score_search.log" satr score-search --work-dir "$work" --sets "$sets" \
  ${system:+--system "$system"} ${queries:+--queries "$queries"} >&2
mark_done
