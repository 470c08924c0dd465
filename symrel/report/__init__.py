"""A fit written up: as sections of text, and as one HTML file."""
