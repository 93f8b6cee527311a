"""Synthetic pages, whose lines are known exactly, to train the line finder on."""

from satr.synth.pages.drawing import MarkedPage, draw_page
from satr.synth.pages.hands import Hand, pen_hand, scanned_hand

__all__ = ["Hand", "MarkedPage", "draw_page", "pen_hand", "scanned_hand"]
