"""Bundles: all that reading needs, in one folder."""
