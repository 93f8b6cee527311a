"""Data directories, images, an importer for each format, and the demo corpus."""
