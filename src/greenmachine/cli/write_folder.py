"""Writing several files that belong together."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from greenmachine.cli.paths import output
from greenmachine.codes import InputError


@contextmanager
def folder_output(folder: Path, names: Sequence[str]) -> Iterator[list[TextIO]]:
    """Open files in ``folder``, made if need be. None appears unless all are complete."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write into {folder}: it is not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        files = [stack.enter_context(output(str(folder / name))) for name in names]
        yield files
        for file in files:
            file.flush()


def write_folder(folder: Path, texts: Mapping[str, str]) -> None:
    with folder_output(folder, list(texts)) as files:
        for file, text in zip(files, texts.values(), strict=True):
            file.write(text)
