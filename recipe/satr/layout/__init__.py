"""Finding the lines of a page and their order, with no torch. docs/line-finder.md tells how."""
