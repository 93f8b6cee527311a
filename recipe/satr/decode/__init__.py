"""The search, over a graph or greedily."""
