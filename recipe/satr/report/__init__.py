"""The report: one HTML file with a work directory's results, which needs no network."""
