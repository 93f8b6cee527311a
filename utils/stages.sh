# shellcheck shell=bash
# Numbered stages, for scripts with the options `stage` and `stop_stage`. It brings in step.sh.

_command_line=("$@")
if ! declare -F skip_if_fresh >/dev/null; then
  # shellcheck source=utils/step.sh
  . "$(dirname -- "${BASH_SOURCE[0]}")/step.sh"
fi

if [[ -n ${stage-} && -n ${stop_stage-} ]] && [ "$stage" -gt "$stop_stage" ]; then
  die "$0: --stage $stage is past --stop-stage $stop_stage, so nothing would run."
fi

# stage NUMBER TITLE: succeed, and print a heading, if that stage is to run.
stage() {
  [ "$1" -ge "${stage:-$1}" ] && [ "$1" -le "${stop_stage:-$1}" ] || return 1
  local bold='' plain=''
  if [[ -t 2 && -z ${NO_COLOR-} && ${TERM-dumb} != dumb ]]; then bold=$'\e[1m' plain=$'\e[0m'; fi
  printf '\n%s== Stage %s: %s%s (%s)\n' "$bold" "$1" "$2" "$plain" "$(date +%T)" >&2
}

# lock_work_dir DIR: refuse to go on if another run is at work in DIR, and clear what a killed one left there.
# The lock lasts as long as this script, and all that the script has started ends with it.
# The scripts that it calls may lock DIR again, or a folder in it.
lock_work_dir() {
  SATR_RUNS=$(_runner lock "$1" $$ "$0" "${_command_line[@]}") || exit
  export SATR_RUNS
}

# absolute PATH: print it as from the root, whether or not it exists. An empty one stays empty.
absolute() {
  local path=$1
  case $path in
    '' | /*) ;;
    \~ | \~/*) path=$HOME${path#\~} ;; # the shell leaves it alone in --name=~/x
    .) path=$PWD ;;
    *) path=${PWD%/}/${path#./} ;;
  esac
  [ "$path" = / ] || path=${path%/}
  printf '%s\n' "$path"
}
