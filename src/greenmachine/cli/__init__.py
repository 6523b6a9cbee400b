"""The ``greenmachine`` command. Nothing in here is meant to be imported by other programs."""
