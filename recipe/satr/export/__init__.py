"""Writing what was read: as text, JSON Lines or CTM, or into its PAGE or ALTO file."""
