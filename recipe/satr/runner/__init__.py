"""What the shell steps lean on: freshness, logs and local jobs. It starts often, so it imports little."""
