# shellcheck shell=bash
# Kaldi's option parsing. utils/step.sh sources this.
#
# The options are the lower-case variables that the script sets above the line where it sources
# step.sh. `--name value` or `--name=value` sets one, and what is left stays in "$@". An option whose
# default is an unquoted number, or whose comment reads "--name N", takes only numbers; one whose
# default is true or false takes only those; one that is an array takes words. `--config FILE` is
# read first, so flags override it; a script that sets `config` has that file as its default.
# A comment of its own that ends in a colon is a heading in --help.
# If $_options_from names another script, its options are taken too: see run_options.sh.

_command_line=("$@") _flags=() _values=() _names=() _kinds=() _comments=() _headings=() _header=
_number='^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$'

# die MESSAGE...: each argument is a line.
die() {
  printf '%s\n' "$@" >&2
  exit 1
}

# _find_options SCRIPT BORROWED: with true, it also sets the defaults, and keeps the options found before.
_find_options() {
  local line code comment name default kind in_header=true
  if $2; then in_header=false; fi
  local assignment='(^| )([a-z][a-z0-9_]*)=([^ ]*)(.*)' sourcing='^(\.|source) '
  while IFS= read -r line && ! [[ $line =~ $sourcing ]]; do
    case $line in
      '#!'* | '# shellcheck'*) continue ;;
      '#'*)
        line=${line#\#}
        if $in_header; then
          _header+=${line# }$'\n'
        elif ! $2 && [[ $line == *: ]]; then
          _headings[${#_names[@]}]=${line# }
        fi
        continue
        ;;
    esac
    in_header=false code=${line%% #*} comment=
    [ "$code" = "$line" ] || comment=${line#* # }
    while [[ $code =~ $assignment ]]; do
      name=${BASH_REMATCH[2]} default=${BASH_REMATCH[3]} code=${BASH_REMATCH[4]} kind=text
      if $2; then
        if _is_option "$name"; then continue; fi
        eval "$line"
      fi
      declare -p "$name" >/dev/null 2>&1 || continue
      if [[ $default == '('* ]]; then
        kind=words
      elif [[ $default == true || $default == false ]]; then
        kind=boolean
      elif [[ $default =~ $_number || $comment == "--${name//_/-} N:"* ]]; then
        kind=number
        [ -n "${!name}" ] || kind=number_or_nothing
      fi
      _names+=("$name") _kinds+=("$kind") _comments+=("$comment")
    done
  done <"$1"
}

# Sets _kind, and fails if $1 is no option.
_is_option() {
  local i
  for i in "${!_names[@]}"; do
    if [ "${_names[i]}" = "$1" ]; then
      _kind=${_kinds[i]}
      return 0
    fi
  done
  return 1
}

# _suggest WRONG RIGHT...: the way out of a misspelling.
_suggest() {
  local near
  near=$(python3 -c 'import difflib, sys; print(*difflib.get_close_matches(sys.argv[1], sys.argv[2:], 1))' \
    "$@" 2>/dev/null) || near=
  echo "${near:+Did you mean $near? }$0 --help lists the options."
}

# _check_value PLACE NAME-AS-WRITTEN NAME
_check_value() {
  local _given=${!3-}
  _is_option "$3"
  case $_kind in
    boolean) [[ $_given == true || $_given == false ]] || die "$1: $2 takes true or false, not \"$_given\"." ;;
    number*)
      [[ $_kind == number_or_nothing && -z $_given ]] && return
      [[ $_given =~ $_number ]] || die "$1: $2 takes a number, not \"$_given\"."
      ;;
  esac
  case $3 in
    stage | stop_stage) [[ $_given =~ ^-?[0-9]*$ ]] || die "$1: $2 takes a whole number, not \"$_given\"." ;;
    nj) [[ $_given =~ ^([1-9][0-9]*)?$ ]] || die "$1: $2 takes a whole number from 1 up, not \"$_given\"." ;;
  esac
}

_print_help() {
  local _i _all _flag _about
  printf '%s\nOptions:\n' "$_header"
  for _i in "${!_names[@]}"; do
    if [ "$_i" = "$_own_options" ]; then printf '\nThose of %s:\n' "${_options_from##*/}"; fi
    if [ -n "${_headings[_i]-}" ]; then printf '\n%s\n' "${_headings[_i]}"; fi
    _all="${_names[_i]}[*]" _flag=--${_names[_i]//_/-} _about=${_comments[_i]}
    if [[ $_about == "$_flag"*:* ]]; then _flag=${_about%%:*} _about=${_about#*: }; fi
    _all=${!_all-}
    printf '  %-24s %s\n' "$_flag" "${_about:+$_about }${_all:+[default: $_all]}"
  done
  _is_option config || printf '  %-24s %s\n' "--config FILE" "a file of name=value lines, which flags override"
  printf '  %-24s %s\n' "--help" "show this and exit"
}

# _place_in_config PATTERN: the file, with the number of the last line that matches.
_place_in_config() {
  local number
  number=$(grep -anE "^([^#]*[ ;])?$1" <<<"$_text" | tail -n 1 | cut -d: -f1) || true
  echo "$config${number:+:$number}"
}

# One config serves run.sh and the two HMM systems, so each passes over the others' names.
_is_anothers() { [[ $1 =~ ^(cart|class)_ && " ${_names[*]}" != *" ${BASH_REMATCH[0]}"* ]]; }

_read_config() {
  local _text _name _known _spaced='^[[:space:]]*[a-z_]+[[:space:]]+='
  config=$1
  [ -f "$config" ] || config=${recipe_dir:?}/$1
  [ -f "$config" ] || die "$1: no such config file, here or in $recipe_dir."
  # As Windows saves it: UTF-16, a byte-order mark, CRLF.
  case $(od -An -tx1 -N2 <"$config" | tr -d ' ') in
    fffe | feff) _text=$(iconv -f UTF-16 -t UTF-8 <"$config") ;;
    ??00) _text=$(iconv -f UTF-16LE -t UTF-8 <"$config") ;;
    00??) _text=$(iconv -f UTF-16BE -t UTF-8 <"$config") ;;
    *) _text=$(iconv -f UTF-8 -t UTF-8 <"$config") ;;
  esac 2>/dev/null || die "$config: is not Unicode text." "Save it as UTF-8."
  _text=${_text#$'\xef\xbb\xbf'}
  _text=${_text//$'\r\n'/$'\n'}
  _text=${_text//$'\r'/$'\n'}
  if grep -qE "$_spaced" <<<"$_text"; then
    die "$config:$(grep -anE -m 1 "$_spaced" <<<"$_text" | cut -d: -f1): a config is shell." \
      "Write name=value, with no space around the = sign."
  fi
  "$BASH" -n -c "$_text" "$config" || die "A config is shell: check its quotes and brackets."
  _known=" $(compgen -v | tr '\n' ' ') "
  trap 'die "$config: a command in it failed." "Write name=value, and quote a value that holds spaces."' ERR
  set -E
  eval "$_text"
  set +E
  trap - ERR
  for _name in $(compgen -v); do
    if _is_option "$_name"; then
      if [[ $_text == *"$_name="* ]]; then _check_value "$(_place_in_config "$_name=")" "$_name" "$_name"; fi
    elif _is_anothers "$_name"; then
      continue
    elif [[ $_known != *" $_name "* && $_name != _* && $_name != BASH_* ]] && ! printenv "$_name" >/dev/null; then
      die "$(_place_in_config "$_name\+?="): unknown variable $_name." "$(_suggest "$_name" "${_names[@]}")"
    fi
  done
}

# Leaves the arguments that are not options in _arguments.
_parse_options() {
  local _configs=() _flag _value _name _i
  _arguments=()
  while [ $# -gt 0 ]; do
    case $1 in
      --) shift && _arguments+=("$@") && break ;;
      -h | --help) _print_help && exit 0 ;;
      -[-a-zA-Z]*)
        _flag=${1%%=*} _name=${_flag#--}
        if [ "$_flag" != --config ] && ! _is_option "${_name//-/_}"; then
          _flags=("${_names[@]//_/-}" config help)
          die "$0: unknown option $_flag." "$(_suggest "$_flag" "${_flags[@]/#/--}")"
        fi
        if [[ $1 == *=* ]]; then
          _value=${1#*=}
        else
          [ $# -gt 1 ] || die "$0: $_flag needs a value."
          shift
          _value=$1 _name=${1#--}
          if [[ $1 == --* ]] && { [ "$1" = --config ] || _is_option "${_name//-/_}"; }; then
            die "$0: $_flag needs a value, but $1 follows it."
          fi
        fi
        if [ "$_flag" = --config ]; then _configs+=("$_value"); else _flags+=("$_flag") _values+=("$_value"); fi
        ;;
      *) _arguments+=("$1") ;;
    esac
    shift
  done

  if [ ${#_configs[@]} -eq 0 ] && _is_option config; then _configs=("$config"); fi
  for _value in "${_configs[@]}"; do
    if [ -n "$_value" ]; then _read_config "$_value"; fi
  done
  for _i in "${!_flags[@]}"; do
    _name=${_flags[_i]#--} _name=${_name//-/_}
    _is_option "$_name"
    if [ "$_kind" = words ]; then
      read -r -a "${_name?}" <<<"${_values[_i]}"
    else
      printf -v "$_name" %s "${_values[_i]}"
    fi
    _check_value "$0" "${_flags[_i]}" "$_name"
  done
}

# flag_values NAME: print each value that a flag, not a config, gave that option. Fails if there is none.
flag_values() {
  local _i _found=false
  for _i in "${!_flags[@]}"; do
    if [ "${_flags[_i]//_/-}" = "--${1//_/-}" ]; then _found=true && printf '%s\n' "${_values[_i]}"; fi
  done
  $_found
}

_find_options "$0" false
_own_options=${#_names[@]}
if [ -n "${_options_from-}" ]; then _find_options "$_options_from" true; fi
_parse_options "$@"
set -- "${_arguments[@]}"
