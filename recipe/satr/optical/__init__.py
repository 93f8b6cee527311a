"""A network's description, and reading with it. This needs no torch."""
