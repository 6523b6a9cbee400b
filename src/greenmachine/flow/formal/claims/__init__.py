"""What is claimed of a core, and which claims each core gets."""
