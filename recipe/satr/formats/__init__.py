"""The page, region, line and word types, and the files that other programs share with us."""
