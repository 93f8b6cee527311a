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
nj=2              # --nj N: parallel jobs
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 2 "$@"
corpus_dir=$1 data=$2

options=(--corpus "$corpus" --splits "$splits" --seed "$seed" --nj "$nj")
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
skip_if_fresh "$made" "$corpus_dir" "$lists"
logged "$data/log/prepare_data.log" satr data prepare "${options[@]}" -- "$corpus_dir" "$data"
cp "$data/images/sets" "$made"
mark_done
