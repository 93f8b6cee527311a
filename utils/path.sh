# shellcheck shell=bash
# Puts the recipe's programs on PATH, and sets $recipe_dir. It may be sourced by hand too.

recipe_dir=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
# .venv/bin goes on even before it is made, since run.sh makes it later.
case $PATH in
  "$recipe_dir/.venv/bin:$recipe_dir/tools/bin:"*) ;;
  *) export PATH=$recipe_dir/.venv/bin:$recipe_dir/tools/bin:$recipe_dir/utils:$PATH ;;
esac

# Sets _python to the interpreter that runs the satr on PATH.
_find_python() {
  local satr first
  satr=$(command -v satr) || {
    echo "$0: satr is not installed. Run $recipe_dir/utils/setup.sh first." >&2
    exit 1
  }
  if [ -L "$satr" ]; then satr=$(readlink -f "$satr"); fi
  _python=${satr%/*}/python
  [ ! -x "$_python" ] || return 0
  # Outside an environment, as after pip install --user, the script's first line names it.
  read -r first _ <"$satr" || true
  _python=${first#\#!}
  [[ $_python == */python* && -x $_python ]] || _python=python3
}

# satr_python ARGUMENT...: run the Python that can import satr, which need not be the one on PATH.
satr_python() {
  _find_python
  "$_python" "$@"
}
