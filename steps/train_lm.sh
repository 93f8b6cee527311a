#!/usr/bin/env bash
# Makes the language models of both passes: lm.arpa.gz and lm.bin, the full one, and first_pass.arpa.gz.
#
# Usage: steps/train_lm.sh [options] <labels.txt> <train-data-dir> <dev-data-dir> <lm-dir> [<extra-text>...]
#  e.g.: steps/train_lm.sh --units char data/labels.txt data/train data/dev data/lm_open news.txt.gz
#
# Extra text is files or folders; each file is a source, and so is each agency of Gigaword.
# The development text only sets their weights. The log says how much of it, and of the sets beside it, they hold.
units=word              # --units NAME: word, char, subword, or open: char up to 10M tokens of text, else subword
vocab_size=             # --vocab-size N: by default 60000 words, or 2000 subwords
order=                  # --order N: by default 3 for words, 4 for subwords, 8 for characters
smoothing=kn-interp     # --smoothing NAME: wb, wb-interp, kn or kn-interp
first_pass=pruned       # --first-pass NAME: pruned or unigram
first_pass_size=500000  # --first-pass-size N: the most n-grams that a pruned first pass keeps
estimator=auto          # --estimator NAME: builtin, lmplz, or auto, which is lmplz for words if it is found
memory=1G               # --memory SIZE: the cap on lmplz
encoding=               # --encoding NAME: the code page of the extra text, such as cp1256
. "$(dirname "$0")/../utils/step.sh"
expect_arguments 4+ "$@"
labels=$1 train=$2 dev=$3 out=$4

inputs=("$labels" "$train/text" "$dev/text" "${@:5}")
for pages in {"$train","$dev"}/utt2page; do [ ! -f "$pages" ] || inputs+=("$pages"); done
skip_if_fresh "$out" "${inputs[@]}"
others=()
for set in "$(dirname "$dev")"/*; do
  if [[ $# -gt 4 && -s $set/text && -f $set/images.scp && ${set##*/} != train* && ! $set -ef $dev && ! $set -ef $train ]]; then
    others+=(--evaluation "$set")
  fi
done
logged "$out/log/train_lm.log" \
  satr lm build --units "$units" --smoothing "$smoothing" --estimator "$estimator" --memory "$memory" \
  --first-pass "$first_pass" --first-pass-size "$first_pass_size" "${others[@]}" \
  ${vocab_size:+--vocab-size "$vocab_size"} ${order:+--order "$order"} ${encoding:+--encoding "$encoding"} -- "$@"
mark_done
