"""SigMF recordings. The ``sigmf`` package says where the samples lie, and of what type they are.

They are then read as any raw capture is: that package would round them to 32-bit floats.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from greenmachine.codes import InputError
from greenmachine.files.captures import RawCapture
from greenmachine.files.text import Source

_PAIR = re.compile(r"(.*\.sigmf-)(?:meta|data)")


def recording_files(path: str) -> list[str]:
    """The files that are read beside ``path``, if it is one of a recording's two."""
    if pair := _PAIR.fullmatch(path):
        with suppress(InputError):
            return [f"{pair[1]}meta", str(_load(path).data_file)]
    return []


def _load(path: str) -> Any:
    import sigmf  # It takes long to load.

    try:
        recording = sigmf.fromfile(path, skip_checksum=True, autoscale=False)
    except Exception as error:  # It raises all kinds for damaged metadata.
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path} is no readable SigMF recording: {cause}") from None
    if not isinstance(recording, sigmf.SigMFFile):
        raise InputError(f"{path} is a collection; name one of its recordings")
    if recording.data_file is None and recording.data_buffer is None:
        raise InputError(f"{path} has no samples: its .sigmf-data file is missing")
    return recording


@contextmanager
def open_recording(path: str) -> Iterator[RawCapture]:
    """The samples of a recording that is named by its metadata, its data or its archive."""
    from sigmf.sigmffile import dtype_info

    recording = _load(path)
    datatype = recording.get_global_field("core:datatype")
    if datatype.startswith("r"):
        raise InputError(f"{path} holds real samples ({datatype}), but --iq takes complex ones")
    if not re.fullmatch(r"c(?:(?:f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8(?:_[lb]e)?)", datatype):
        raise InputError(f"{path} has the datatype {datatype!r}, which is none of SigMF's")
    if recording.num_channels != 1:
        raise InputError(f"{path} has {recording.num_channels} channels; save one alone")
    headers = [capture.get("core:header_bytes", 0) for capture in recording.get_captures()]
    if any(headers[1:]):
        raise InputError(f"{path} has headers between its samples; save the samples alone")
    with ExitStack() as stack:
        file = recording.data_buffer or stack.enter_context(open(recording.data_file, "rb"))
        begin, size = recording.data_offset, recording.data_size_bytes
        if size is None:
            begin = sum(headers)
            size = file.seek(0, 2) - begin - recording.get_global_field("core:trailing_bytes", 0)
        file.seek(0)
        yield RawCapture(Source(path, file), dtype_info(datatype)["component_dtype"], begin, size)
