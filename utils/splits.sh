# shellcheck shell=bash disable=SC2034,SC2154
# --splits: the script is started again for each of IFN/ENIT's splits, and this first start only waits.
# Each of those has its name in $split, and <work-dir>/<split> as its $work_dir. run_options.sh sources this.

split=${SATR_SPLIT-}
unset SATR_SPLIT
if [ -n "$split" ]; then
  work_dir=$work_dir/$split
  data_options+=(--splits "$split")
elif [ -n "$splits" ]; then
  [ "$corpus" = ifnenit ] || die "$0: --splits is for the corpus ifnenit, not $corpus." \
    "For lists of pages, use --data-options \"--splits DIR\"."
  read -r -a wanted <<<"$splits"
  possible=()
  if $imports_corpus; then
    [ -e "$corpus_dir" ] || die "$corpus_dir: no such corpus." "Name its folder with --corpus-dir."
    "$recipe_dir/utils/setup.sh"
    found=$(satr data splits -- "$corpus_dir" "${wanted[@]}")
    mapfile -t possible <<<"$found"
  else
    for split in "${wanted[@]}"; do
      if [ -d "$work_dir/$split/data/train" ]; then
        possible+=("$split")
      else
        echo "warning: $work_dir/$split has no data, so that split is skipped." >&2
      fi
    done
    [ ${#possible[@]} -gt 0 ] || die "$work_dir: holds none of the splits." "Run stage 0 of run.sh first."
  fi
  lock_work_dir "$work_dir"
  for split in "${possible[@]}"; do
    printf '\n==== Split %s\n' "$split" >&2
    SATR_SPLIT=$split "$BASH" "$0" "${_command_line[@]}"
  done
  exit 0
fi
