"""Data directories, their caches, and importing and splitting a corpus."""
