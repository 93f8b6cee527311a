"""Combining systems by ROVER."""
