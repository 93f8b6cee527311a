"""Synthetic handwriting: the demo corpus, and lines to train on."""
