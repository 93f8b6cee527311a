# shellcheck shell=bash
# What every script of the recipe sources, below its options: strict mode, PATH, option parsing
# (see parse_options.sh), and the functions here.
#
#   order=3   # --order N: a comment, shown by --help
#   . "$(dirname "$0")/../utils/step.sh"
#   expect_arguments 2 "$@"
#   skip_if_fresh "$2/result" "$1/text"
#   logged "$2/log/name.log" satr ...
#   mark_done
#
# A step of many jobs has this in place of `logged`. A rerun then runs only the jobs that are missing.
#
#   run_jobs "$2/lat.JOB.gz" -- --num-threads 1 JOB=1:"$nj" "$2/log/name.JOB.log" satr ... --job "JOB/$nj"
#
# The jobs may read only what was named to skip_if_fresh. So a step of several rounds, whose jobs read what the
# last round made, gives each round a skip_if_fresh and a mark_done of its own, in a subshell.

set -eo pipefail
# Before bash 4.4 an empty array counts as unset.
if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)); then set -u; fi

# shellcheck source=utils/path.sh
. "$(dirname -- "${BASH_SOURCE[0]}")/path.sh"
# shellcheck source=utils/parse_options.sh
. "$recipe_dir/utils/parse_options.sh"

# For check_run.sh, which wants to know the options and no more.
if [ -n "${SATR_OPTIONS_ONLY-}" ]; then
  [ $# -eq 0 ] || die "$0: \"$1\" is no option."
  for _name in "${_names[@]}"; do printf '%s\n' "--${_name//_/-}=${!_name-}"; done
  exit 0
fi

# Our launchers are on PATH, where they are found from any directory.
if _is_option cmd && [[ $cmd =~ ^utils/(run|slurm)_jobs.sh ]]; then cmd=${cmd#utils/}; fi

_runner() {
  _find_python
  "$_python" -P -m satr.runner "$@"
}

# expect_arguments COUNT "$@": "2" is exactly two, and "2+" two or more.
expect_arguments() {
  local wanted=$1 given=$(($# - 1))
  if [[ $given == "$wanted" ]] || [[ $wanted == *+ && $given -ge ${wanted%+} ]]; then return; fi
  die "$0: expected ${wanted/+/ or more} argument(s), but got $given${2+: ${*:2}}." \
    "$(grep '^Usage:' <<<"$_header" || echo "See $0 --help.")"
}

# skip_if_fresh RESULT INPUT...: exit if RESULT was made with these options, arguments and inputs.
# An empty INPUT is passed over, and a missing one is an error.
skip_if_fresh() {
  local _name _all _value _settings=()
  for _name in "${_names[@]}"; do
    case $_name in nj | cmd | config | stage | stop_stage) continue ;; esac
    _all="${_name}[@]"
    for _value in "${!_all}"; do _settings+=("--${_name//_/-}=$_value"); done
  done
  for _value in "${_arguments[@]}"; do _settings+=("the arguments=$_value"); done
  _result=$1
  _stamp=$(_runner check "${0##*/}" "${_settings[@]}" -- "$@") || exit
  [ -n "$_stamp" ] || exit 0
}

# mark_done: record that the result named to skip_if_fresh is whole.
mark_done() {
  _runner "done" "${0##*/}" "${_result:?mark_done needs skip_if_fresh before it}" <<<"$_stamp"
}

# run_jobs OUTPUT... -- [OPTIONS] JOB=1:N LOG PROGRAM ARGUMENT...: have $cmd run the jobs that are not done.
# A job is done if it succeeded with this step's inputs and options and this N, and its OUTPUTs are as it left them.
# An OUTPUT with no JOB in its name is the first job's. Those of other jobs, and of another N, are removed first.
# With no OUTPUT, every job runs. No shell reads the arguments, whatever the launcher.
run_jobs() {
  _runner resume "${0##*/}" "${_stamp-}" "$cmd" "$@"
}

# is_pruned LM-DIR: succeed if its first pass lacks part of the whole model, so that rescoring has something to add.
is_pruned() { ! cmp -s "$1/lm.arpa.gz" "$1/first_pass.arpa.gz"; }

# save FILE: write standard input to FILE, whole or not at all.
save() {
  _runner save "$1"
}

# logged LOG PROGRAM ARGUMENT...: run it, showing its output and keeping that in LOG.
logged() {
  _runner log "$@"
}
