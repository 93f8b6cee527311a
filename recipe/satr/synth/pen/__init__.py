"""Pen lines: synthetic handwriting. docs/pen-lines.md tells how they are made."""

from satr.synth.pen.drawing import can_draw, draw_line
from satr.synth.pen.labels import arabic_labels, in_arabic_letters
from satr.synth.pen.text import PenText, sample_runs

__all__ = ["PenText", "arabic_labels", "can_draw", "draw_line", "in_arabic_letters", "sample_runs"]
