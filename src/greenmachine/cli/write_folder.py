"""Writing several files that belong together."""

from greenmachine.files.writing import folder_output, write_folder

__all__ = ["folder_output", "write_folder"]
