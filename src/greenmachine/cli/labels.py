"""Text beside a column of labels."""

import textwrap

TEXT_COLUMNS = 88


def labelled(label: str, text: str, indent: int, *, wrap: bool = True) -> str:
    """``text``, each line of which starts ``indent`` columns in, after ``label``."""
    if wrap:
        text = textwrap.fill(text, TEXT_COLUMNS, break_long_words=False, break_on_hyphens=False)
    return label.ljust(indent) + text.replace("\n", "\n" + " " * indent)
