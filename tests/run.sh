#!/usr/bin/env bash
# Sets up what the tests need, and runs them.
#
# Usage: tests/run.sh [pytest's arguments]
set -euo pipefail
# shellcheck source=utils/path.sh
. "$(dirname "$0")/../utils/path.sh"

"$recipe_dir/utils/setup.sh" --extras test
# Paths among the arguments are the caller's, unless the caller is outside the checkout.
[[ $# -gt 0 && $PWD/ == "$recipe_dir"/* ]] || cd "$recipe_dir"
exec python -m pytest "$@"
