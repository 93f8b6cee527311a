"""satr reads lines of handwritten Arabic script."""

__version__ = "0.1.0"
