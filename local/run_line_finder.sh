#!/usr/bin/env bash
# Trains a line finder, as <work-dir>/finder. docs/line-finder.md tells more, and names the open data.
#
# Usage: local/run_line_finder.sh [options] <work-dir> [<pages>...]
#  e.g.: local/run_line_finder.sh work/letters letters/page_xml
#        local/run_line_finder.sh --open-data clones --uhwr UHWR --train-minutes 40 work/shipped
#
# Each of <pages> is a folder of PAGE or ALTO files with their images. Training starts from the shipped finder.
# With --open-data it starts from nothing, and makes a finder like the shipped one.
open_data=        # --open-data DIR: holds clones of the repositories that the shipped finder learnt from
uhwr=             # --uhwr DIR: put UHWR's training lines on the synthetic pages, beside pen lines
train_minutes=10  # --train-minutes N: fit the schedule into this time
stage=0           # --stage N: start here
stop_stage=2      # --stop-stage N: end with this one
nj=1              # --nj N: threads of training
. "$(dirname "$0")/../utils/stages.sh"
expect_arguments 1+ "$@"
work=$1 pages=("${@:2}") options=()
open=$work/data/open
[[ -n $open_data || ${#pages[@]} -gt 0 ]] || die "$0: give a folder of PAGE or ALTO files, or --open-data."
export OMP_NUM_THREADS=$nj

if [ -n "$uhwr" ]; then
  options+=(--lines "$work/data/uhwr/train")
  options+=(--credit "NUST-UHWR (Adnan Ul-Hasan, Faisal Shafait and colleagues, NUST), CC BY 4.0")
  if stage 0 "Prepare UHWR"; then
    satr data prepare --corpus uhwr --nj "$nj" -- "$uhwr" "$work/data/uhwr"
  fi
fi

if [ -n "$open_data" ]; then
  pages+=("$open/ahte" "$open/moc" "$open_data/CREMMA-MSS-19/data" "$open/copiste")
  options+=(--from-scratch --learning-rate 0.004)
  options+=(--credit "VML-AHTE and VML-MOC (Berat Kurar Barakat and colleagues), MIT")
  options+=(--credit "CREMMA-MSS-19 (Thibault Clérice, Alix Chagué and colleagues), CC BY 4.0")
  options+=(--credit "Copiste d'un jour (BAnQ), CC BY 4.0")
  options+=(--credit "Blank leaves and covers from OtaHTR-search (Koras0ff), CC0")
  images=$open_data/OtaHTR-search/img
  for blank in "$images"/michigan_ms363/00000{001,002,003,004,005,285,286,287}.jpg \
    "$images"/MS_TURC_52/BULAC_MS_TURC_52_0{002,003,004,008,010,188,189,190,191,192,197}.jpg; do
    options+=(--blank "$blank")
  done
  if stage 1 "Gather the training pages of the open sets"; then
    mkdir -p "$open"/{ahte,moc,copiste}
    cp "$open_data"/textline_segmentation_using_fcn_and_em/ahte_dataset/ahte_train_{binary_images,ground_xml}/* "$open/ahte"
    cp "$open_data"/segmenting_multiply_oriented_and_curved_handwritten_textlines/moc_dataset/train/moc_train_{images,xml}/* "$open/moc"
    copies=("$open_data"/Copiste-d-un-jour/alto/*.xml)
    for ((n = 5; n < ${#copies[@]}; n += 6)); do # they are much alike, so every sixth is enough
      cp "${copies[n]}" "$open_data/Copiste-d-un-jour/jpg/$(basename "${copies[n]}" .xml).jpg" "$open/copiste"
    done
  fi
fi

if stage 2 "Train beside synthetic pages"; then
  satr train-finder --minutes "$train_minutes" "${options[@]}" -- "$work/finder" "${pages[@]}"
fi
