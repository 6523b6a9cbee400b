"""The cores. They know nothing of boards, files or simulators."""
