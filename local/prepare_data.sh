#!/usr/bin/env bash
# Stage 0: imports a corpus as <data-dir>/train, dev, test and any other sets that it has.
# With --corpus demo, it first draws the synthetic corpus into <corpus-dir>. See docs/corpora.md.
#
# Usage: local/prepare_data.sh [options] <corpus-dir> <data-dir>
corpus=demo       # --corpus NAME: demo, uhwr, khatt, openhart, lines, pairs, madcat, ifnenit, pagexml, alto or kaldi
splits=           # --splits DIR: lists of the pages of each set; for ifnenit, also a run such as abc-d
words=            # --words true|false: also cut MADCAT's training words, as train_words; true for openhart
encoding=         # --encoding NAME: the code page of the text, such as cp1256
seed=0            # --seed N: for the sets that the corpus lacks, and for the demo
demo_lines=1500   # --demo-lines N: the demo's training lines; dev and test have a tenth each
network=          # --network FILE|DIR: the network or the model that will be trained, for its height
line_height=      # --line-height N: scale cuts down for this height; 0 keeps their size; by default the network's
nj=2              # --nj N: parallel jobs
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 2 "$@"
corpus_dir=$1 data=$2

if [[ -z $line_height && -n $network ]]; then
  line_height=$(satr_python -P -c 'import sys, satr.optical.stored as s; print(s.spec_of(sys.argv[1]).image.height)' "$network")
  [ "$line_height" -ge 48 ] || line_height=48
fi
height=${line_height:-48}
# No stamp records these, since cuts that are finer than is needed will do.
unset network line_height

options=(--line-height "$height" --corpus "$corpus" --splits "$splits" --seed "$seed" --nj "$nj")
[ -z "$encoding" ] || options+=(--encoding "$encoding")
case $words,$corpus in
  true,* | ,openhart) options+=(--words) ;;
  false,* | ,*) ;;
  *) die "$0: --words takes true or false, not \"$words\"." ;;
esac
lists=
if [ -d "$splits" ]; then lists=$splits; fi

if [ "$corpus" = demo ]; then
  satr data demo --lines "$demo_lines" --seed "$seed" --nj "$nj" -- "$corpus_dir"
fi
[ -e "$corpus_dir" ] || die "$corpus_dir: no such corpus." "Name its folder with --corpus-dir."

# The list of the sets stands for them all, so it goes when one of them does.
made=$data/sets
if [ -f "$made" ]; then
  while read -r set; do [ -d "$data/$set" ] || rm -f "$made"; done <<<"$(<"$made")"$'\n'images
fi
[[ $corpus != ifnenit || -f $data/postcodes.txt ]] || rm -f "$made"
if [ -f "$data/images/line_height" ]; then
  if [[ $height == 0 || $(<"$data/images/line_height") -lt $height ]]; then rm -f "$made"; fi
fi
skip_if_fresh "$made" "$corpus_dir" "$lists"
logged "$data/log/prepare_data.log" satr data prepare "${options[@]}" -- "$corpus_dir" "$data"
cp "$data/images/sets" "$made"
mark_done
