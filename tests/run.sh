#!/usr/bin/env bash
# Sets up what the tests need, and runs them: with no arguments all of them, on all cores.
#
# Usage: tests/run.sh [pytest's arguments]
set -euo pipefail
# shellcheck source=utils/path.sh
. "$(dirname "$0")/../utils/path.sh"

"$recipe_dir/utils/setup.sh" --extras test
# Paths among the arguments are the caller's, unless the caller is outside the checkout.
[[ $# -gt 0 && $PWD/ == "$recipe_dir"/* ]] || cd "$recipe_dir"
# A file's tests share their fixtures, and so a process. Idle threads must sleep, or they take the other's core.
[ $# -gt 0 ] || set -- --numprocesses auto --maxprocesses 8 --dist loadfile --no-loadscope-reorder
OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 exec python -m pytest "$@"
