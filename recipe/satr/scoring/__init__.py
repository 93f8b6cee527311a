"""Error counts, their breakdowns, and significance."""
