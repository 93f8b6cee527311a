"""Training a network with torch."""
