"""The two HMM systems: features, GMMs, alignment, state tying and the hybrid."""
