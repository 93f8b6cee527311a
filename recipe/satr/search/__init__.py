"""The decoder, lattices, rescoring, confidences and ROVER."""
