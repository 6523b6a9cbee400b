"""Users' files: a reader for each format, and safe writing."""
