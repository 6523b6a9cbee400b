"""Decoding by blocks: the ``partition`` of a word, the ``plan``, and the hardware's ``layout``."""
