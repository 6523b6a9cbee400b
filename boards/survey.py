"""Build for every listed board, and write the figures into a page.

python -m greenmachine.boards.survey docs/boards.md
"""

import logging
import re
import sys
import textwrap
from importlib.metadata import version
from pathlib import Path

from greenmachine.boards.build import build
from greenmachine.boards.catalog import find_board
from greenmachine.codes import CheckFailed, InputError
from greenmachine.files.writing import replacing
from greenmachine.flow.tools.cache import scratch_folder

# Board, code, soft bits, and whether to verify, which takes minutes.
BUILDS = [
    ("icebreaker", "mariner9", None, False),
    ("icebreaker", "mariner9", 4, True),
    ("icebreaker", "hqc-1", None, False),
    ("icebreaker", "hqc-1:full", None, False),
    ("icebreaker", "hqc-5:full", None, False),
    ("icebreaker", "nr:11", 4, False),
    ("icebreaker", "rm:2:7", 4, False),
    ("icestick", "mariner9", None, True),
    ("icestick", "mariner9", 4, False),
    ("hx8k", "mariner9", 4, True),
    ("icesugar", "mariner9", 4, True),
    ("upduino-v3", "mariner9", 4, False),
    ("upduino-v3", "mariner9", 4, True),
    ("ulx3s-12f", "mariner9", 4, True),
    ("ulx3s-85f", "mariner9", 4, False),
    ("tang-nano-9k", "mariner9", 4, True),
    ("amaranth_boards.tang_primer_20k:TangPrimer20kDockPlatform", "mariner9", 4, True),
]
_HEADING = (
    "| board | code | samples | cells | block RAMs | reaches, MHz | clock, MHz | codewords/s "
    "| tester | verified |\n|---|---|---|--:|--:|--:|--:|--:|---|---|"
)
_TABLE = re.compile(r"(?<=<!-- figures -->\n).*?(?=<!-- /figures -->)", re.DOTALL)


def measure(board: str, code: str, soft_bits: int | None, verify: bool) -> str:
    """One build, as a row of the table."""
    with scratch_folder() as folder:
        built = build(code, board, folder, soft_bits=soft_bits, verify=verify)
    cells = [
        f"`{board.rpartition(':')[2]}`",
        f"`{code}`",
        f"{soft_bits}-bit" if soft_bits else "hard",
        f"{built.logic_cells:,}",
        built.brams,
        f"{built.fmax_mhz:.1f}",
        f"{built.clock_mhz:g}",
        f"{built.words_per_second:,}",
        "yes" if built.tester else "left out",
        "yes" if built.verified else "no",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def write_table(page: Path, rows: list[str]) -> None:
    names = ("yosys", "nextpnr-ice40", "nextpnr-ecp5", "nextpnr-himbaechel-gowin")
    tools = ", ".join(f"{name} {version(f'yowasp-{name}')}" for name in names)
    table = "\n".join(
        [
            _HEADING,
            *rows,
            "",
            textwrap.fill(f"Built with YoWASP's {tools}.", 100, break_on_hyphens=False),
            "",
        ]
    )
    with replacing(page) as draft:
        draft.write_text(_TABLE.sub(lambda _: table, page.read_text("utf-8")), "utf-8")


def main(page: Path) -> None:
    if not _TABLE.search(page.read_text("utf-8")):
        raise InputError(f"{page} has no place between <!-- figures --> and <!-- /figures -->")
    for board, *_ in BUILDS:
        find_board(board).device.require_tools()
    rows = []
    for entry in BUILDS:
        rows.append(measure(*entry))
        print(rows[-1], flush=True)
    write_table(page, rows)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        main(Path(sys.argv[1]))
    except (CheckFailed, InputError, OSError) as error:
        sys.exit(str(error))
