"""Error counts, their breakdowns and significance, and tuning weights by them."""
