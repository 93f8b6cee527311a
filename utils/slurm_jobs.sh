#!/usr/bin/env bash
# Runs jobs on Slurm, as a --cmd. See `slurm_jobs.sh --help`.
set -e
# shellcheck source=utils/path.sh
. "$(dirname -- "$0")/path.sh"
_find_python
exec "$_python" -P -m satr.runner slurm "$@"
