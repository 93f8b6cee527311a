"""The lattice, its paths, confidences and rescoring."""
