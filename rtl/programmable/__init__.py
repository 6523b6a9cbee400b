"""A decoder whose code is loaded at run time."""

from greenmachine.rtl.programmable.decoder import (
    MAX_PROGRAMMABLE_LENGTH as MAX_PROGRAMMABLE_LENGTH,
    ProgrammableDecoder as ProgrammableDecoder,
)
