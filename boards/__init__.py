"""Board tops, their clocks, the serial link and its host side."""
