"""Opening any image, and cutting, cleaning and preparing a line."""
