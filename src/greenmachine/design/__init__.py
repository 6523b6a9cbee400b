"""Which decoder is meant, with which options, and how its hardware is laid out. No Amaranth."""
