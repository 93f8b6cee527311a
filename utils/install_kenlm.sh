#!/usr/bin/env bash
# Builds KenLM's lmplz into tools/bin, from PyPI's source package. It is optional: see docs/language-models.md.
#
# Usage: utils/install_kenlm.sh [options]
nj=2   # --nj N: compilers run at once
. "$(dirname "$0")/step.sh"
expect_arguments 0 "$@"

version=0.3.0
lmplz=$recipe_dir/tools/bin/lmplz
if [ -x "$lmplz" ]; then
  echo "$0: $lmplz is already there." >&2
  exit
fi

needs="On Debian or Ubuntu: apt-get install g++ make cmake zlib1g-dev libbz2-dev liblzma-dev \
libboost-{program-options,system,thread,test}-dev"
command -v cmake >/dev/null || die "$0: cmake is not installed." "$needs"
_find_python
build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT
log=$recipe_dir/tools/install_kenlm.log
mkdir -p "$recipe_dir/tools/bin"

echo "$0: building lmplz $version, which takes a minute or two." >&2
"$_python" -m pip download --no-deps --no-binary kenlm --dest "$build" "kenlm==$version" >"$log" 2>&1 ||
  die "$0: pip could not download kenlm $version." "See $log."
tar -xzf "$build"/kenlm-*.tar.gz -C "$build" --strip-components 1
{
  cmake -S "$build" -B "$build/out" -DCMAKE_BUILD_TYPE=Release -DKENLM_MAX_ORDER=10 &&
    cmake --build "$build/out" --target lmplz --parallel "$nj"
} >>"$log" 2>&1 || die "$0: the build failed; see $log." "$needs"
cp "$build/out/bin/lmplz" "$lmplz.tmp"
mv "$lmplz.tmp" "$lmplz"
echo "$0: installed $lmplz." >&2
