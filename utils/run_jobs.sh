#!/usr/bin/env bash
# Runs jobs on this machine: the default --cmd. See `run_jobs.sh --help`.
set -e
# shellcheck source=utils/path.sh
. "$(dirname -- "$0")/path.sh"
_find_python
exec "$_python" -P -m satr.runner jobs "$@"
