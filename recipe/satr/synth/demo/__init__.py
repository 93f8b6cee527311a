"""The demo corpus: synthetic Arabic, drawn from a seed as MADCAT pages."""
