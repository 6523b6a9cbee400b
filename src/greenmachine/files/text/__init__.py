"""Files of text: tables, bracketed arrays, memory files, JSON and lines of bytes."""
