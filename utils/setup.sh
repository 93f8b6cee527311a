#!/usr/bin/env bash
# Makes .venv and builds satr in it. It does nothing while pyproject.toml and recipe/native are unchanged.
#
# Usage: utils/setup.sh [options]
extras=   # --extras LIST: further dependencies, from test,lint
python=   # --python PROGRAM: the Python that a new .venv is made from; by default, one that fits
. "$(dirname "$0")/step.sh"
expect_arguments 0 "$@"

cd "$recipe_dir"
# A copy of the recipe with no sources uses the satr on PATH.
if [[ ! -f pyproject.toml || ! -d recipe/native ]]; then
  command -v satr >/dev/null || die "$0: satr is not on PATH." "Activate the environment that it is installed in."
  exit 0
fi
venv=$recipe_dir/.venv
stamp=$venv/satr.stamp log=$venv/setup.log
pynini='pynini>=2.1.7,<2.2' torch='torch==2.13.0'

say() { printf '%s\n' "$@" >&2; }

# fits PYTHON LAST-MINOR-VERSION
fits() { "$1" -c "import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, $2))" 2>/dev/null; }

has() { "$venv/bin/python" -c "import importlib.metadata as m; m.version('$1')" 2>/dev/null; }

install() {
  "$venv/bin/python" -m pip install --disable-pip-version-check "$@" >>"$log" 2>&1 && return
  tail -n 20 "$log" >&2
  say "" "Set-up failed. The whole log is $log."
  return 1
}

choose_python() {
  local last candidate
  # pynini has wheels up to Python 3.13, so a later one is the last resort.
  for last in 13 99; do
    for candidate in python3 python3.13 python3.12 python3.11 python; do
      if fits "$candidate" "$last"; then python=$candidate && return; fi
    done
  done
  die "satr needs Python 3.11, 3.12 or 3.13, and none is on PATH." \
    "Install one (Debian, Ubuntu: apt install python3 python3-venv python3-dev), or name one: $0 --python PROGRAM"
}

make_venv() {
  if [ -z "$python" ] && fits "$venv/bin/python" 99; then
    python=$venv/bin/python
  else
    rm -f "$venv"/bin/python* # links to a Python that is gone, or too old
    [ -n "$python" ] || choose_python
    fits "$python" 99 || die "$python is not Python 3.11 or later."
  fi
  say "Making $venv."
  "$python" -c 'import ensurepip, venv' 2>/dev/null ||
    die "$python cannot make a virtual environment." "Install its venv module (Debian, Ubuntu: apt install python3-venv)."
  "$python" -m venv "$venv" >&2
}

# pip writes the interpreter's path into each script, so a moved or copied checkout needs them mended.
relocate() {
  local script first quoted=\'${venv//\'/\'\"\'\"\'}/bin/python\'
  "$venv/bin/python" -m venv --without-pip "$venv"
  for script in "$venv"/bin/*; do
    [[ -f $script && ! -L $script && $(head -c 2 "$script" | tr -d '\0') == '#!' ]] || continue
    case $(head -n 2 "$script") in
      '#!/bin/sh'$'\n'"'''exec'"*) first=4 ;;
      '#!'*/.venv/bin/python*) first=2 ;;
      *) continue ;;
    esac
    { printf '%s\n' '#!/bin/sh' "'''exec' $quoted \"\$0\" \"\$@\"" "' '''" && tail -n +"$first" "$script"; } >"$venv/script.tmp"
    chmod +x "$venv/script.tmp"
    mv "$venv/script.tmp" "$script"
  done
}

check_compiler() {
  local compiler
  read -r -a compiler <<<"${CXX:-c++}"
  "${compiler[@]}" -std=c++17 -fsyntax-only -x c++ - <<<'#include <string_view>' 2>/dev/null ||
    die "satr needs a C++17 compiler, and ${compiler[0]} is missing or too old." \
      "Install one (Debian, Ubuntu: apt install g++; Fedora: dnf install gcc-c++), or name one in CXX."
}

check_headers() {
  local headers
  headers=$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
  [ -f "$headers/Python.h" ] ||
    die "satr needs Python's headers, and $headers has no Python.h." \
      "Install them (Debian, Ubuntu: apt install python3-dev; Fedora: dnf install python3-devel)."
}

# The stamp is written last. It holds the checkout's place, a sum of the sources, and the extras.
sources=$(find pyproject.toml recipe/native -type f ! -name '.*' -exec cksum {} + | LC_ALL=C sort | cksum)
state=$(pwd -P)$'\n'$sources had=
if [[ -f $stamp && -x $venv/bin/python && -x $venv/bin/satr && $(head -n 2 "$stamp") == "$state" ]]; then
  had=$(tail -n +3 "$stamp") missing=
  for extra in ${extras//,/ }; do [[ ,$had, == *",$extra,"* ]] || missing+=,$extra; done
  [ -n "$missing" ] || exit 0
  extras=$had$missing extras=${extras#,}
fi
for extra in ${extras//,/ }; do
  grep -q "^$extra = \[" pyproject.toml || die "$0: pyproject.toml has no extra named $extra."
done
check_compiler
rm -f "$stamp"

# pip writes RECORD last, so a package without one was cut short. Forgotten, it is installed again.
for package in "$venv"/lib/python*/site-packages/*.dist-info; do
  [ -f "$package/RECORD" ] || rm -rf "$package"
done
if ! { fits "$venv/bin/python" 99 && has pip; }; then make_venv; fi
if [[ -f $venv/satr.place && $(<"$venv/satr.place") != "$(pwd -P)" ]]; then relocate; fi
pwd -P >"$venv/satr.place"
check_headers
: >"$log"

# Before the large download, since this is the one that some machines cannot have.
has pynini || install --only-binary pynini "$pynini" ||
  die "If the network works, then pynini has no wheel for this machine: those are for Python 3.11 to 3.13 on x86-64 Linux." \
    "Remove .venv and name such a Python with --python, or install OpenFst and run: .venv/bin/pip install '$pynini'"
if ! has torch; then
  say "Installing $torch, which may be the CUDA build, of several GB. A torch that you put in .venv first is kept."
  install "$torch"
fi
say "Installing satr and building its native code. This takes a few minutes; the log is $log."
install --editable ".${extras:+[$extras]}"
printf '%s\n' "$state" "$extras" >"$stamp"
