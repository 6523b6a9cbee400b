"""SigMF recordings and WAV files: where their samples lie, and of what type they are.

They are then read as any raw capture is. The ``sigmf`` package would round them to 32-bit floats,
and pair any metadata in an archive with any samples.
"""

import json
import lzma
import posixpath
import re
import tarfile
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import BytesIO
from typing import Any

import numpy as np

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.files.binary.arrays import RawCapture, middle
from greenmachine.files.source import BLOCK_BYTES, Source

_PAIR = re.compile(r"(.*\.sigmf-)(?:meta|data)")
_DATATYPE = re.compile(r"[cr](?:(?:f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8(?:_[lb]e)?)")
_DAMAGED_ARCHIVE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


def recording_files(path: str) -> list[str]:
    """The files that are read beside ``path``, if it is one of a recording's two."""
    if pair := _PAIR.fullmatch(path):
        with suppress(InputError), _reading(path), ExitStack() as stack:
            return [f"{pair[1]}meta", _open_pair(f"{pair[1]}meta", stack)[1].name]
    return []


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Damaged metadata raise all kinds.
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} is no readable SigMF recording: {cause}") from None


def _open_pair(path: str, stack: ExitStack) -> tuple[Any, Any]:
    from sigmf.sigmffile import get_dataset_filename_from_metadata  # It takes long to load.

    with open(path, "rb") as file:
        meta = json.load(file)
    if not (data := get_dataset_filename_from_metadata(path, meta)):
        raise InputError("its .sigmf-data file is missing")
    return meta, stack.enter_context(open(data, "rb"))


def _open_archive(path: str, stack: ExitStack) -> tuple[Any, Any]:
    extract: Any
    if path.endswith(".zip"):
        zipped = stack.enter_context(zipfile.ZipFile(path))
        names, extract = zipped.namelist(), zipped.open
    else:
        tar = stack.enter_context(tarfile.open(path))  # noqa: SIM115
        names, extract = tar.getnames(), tar.extractfile
    # macOS adds a hidden twin of each file.
    found = [name for name in names if re.search(r"(?:^|/)(?!\._)[^/]*\.sigmf-meta$", name)]
    if len(found) != 1:
        raise InputError(f"it holds {len(found)} recordings; unpack it, and name one .sigmf-meta")
    meta = json.load(extract(found[0]))
    data = meta["global"].get("core:dataset")
    data = posixpath.join(posixpath.dirname(found[0]), data) if data else None
    return meta, extract(data if data in names else found[0].removesuffix("meta") + "data")


@contextmanager
def open_recording(path: str) -> Iterator[RawCapture]:
    """The samples of a recording that is named by its metadata, its data or its archive."""
    from sigmf.sigmffile import dtype_info

    if path.endswith("-collection"):
        raise InputError(f"{path} is a collection; name one of its recordings")
    with ExitStack() as stack:
        with _reading(path):
            pair = _PAIR.fullmatch(path)
            meta, file = _open_pair(f"{pair[1]}meta", stack) if pair else _open_archive(path, stack)
            if not _DATATYPE.fullmatch(datatype := meta["global"]["core:datatype"]):
                raise InputError(f"the datatype {datatype!r} is none of SigMF's")
            if (channels := meta["global"].get("core:num_channels", 1)) != 1:
                raise InputError(f"it has {channels!r} channels; save one alone")
            kind = dtype_info(datatype)
            spans = _spans(meta, file.seek(0, 2), kind["sample_size"])
            rates = _samples_per_symbol(meta, meta["global"].get("core:sample_rate"))
            rate = next((found for found in rates if abs(found - 1) > 1e-6), 1)
        file.seek(0)
        dtype, iq = kind["component_dtype"], kind["is_complex"]
        try:
            yield RawCapture(Source(path, file), dtype, iq, middle(dtype), spans, rate)
        except _DAMAGED_ARCHIVE as error:
            raise InputError(f"{path} is damaged: {error}") from None


def _spans(meta: Any, size: int, sample_bytes: int) -> list[tuple[int, int]]:
    """The first byte and the size of each run of samples between the segments' headers."""

    def field(record: Any, key: str) -> int:
        return require_range(key, record.get(key, 0), 0, 1 << 63)

    spans, begin, sample = [], 0, 0
    captures, offset = meta.get("captures", []), field(meta["global"], "core:offset")
    for at, capture in enumerate(captures):
        if header := field(capture, "core:header_bytes"):
            # Some programs count samples from the file's first, and some from core:offset.
            first = offset * (field(captures[0], "core:sample_start") >= offset)
            start = field(capture, "core:sample_start") - first if at else 0
            spans.append((begin, (start - sample) * sample_bytes))
            begin, sample = sum(spans[-1]) + header, start
    spans.append((begin, size - begin - field(meta["global"], "core:trailing_bytes")))
    if any(length < 0 for _, length in spans):
        raise InputError(f"its segments are out of order, or do not fit its {size} bytes")
    return spans


def _samples_per_symbol(value: Any, sample_rate: Any, key: str = "") -> Iterator[float]:
    """Each that the metadata state. SigMF's core has no key for it, so any extension's counts."""
    if isinstance(value, dict | list):
        for name, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _samples_per_symbol(member, sample_rate, str(name).lower())
    elif re.fullmatch(r"[1-9][\d.e+]*", str(value)):
        if re.search(r"(?:\b|_)(?:sps|samp(?:le)?s?_?per_?sym(?:bol)?)$", key):
            yield float(value)
        elif sample_rate and re.search(r"(?:sym(?:bol)?_?rate|baud(?:_?rate)?)(?:_hz)?$", key):
            yield float(sample_rate) / float(value)


@contextmanager
def open_wav(source: Source) -> Iterator[RawCapture]:
    """One channel of real samples, or I on the left and Q on the right."""
    with ExitStack() as stack:
        path = name = source.name
        if source.is_stream:  # SciPy maps a file by its name.
            path = f"{stack.enter_context(tempfile.TemporaryDirectory())}/input.wav"
            with open(path, "wb") as copy:
                copy.writelines(iter(lambda: source.read(BLOCK_BYTES), b""))
        samples = _read_wav(path, name)
        if samples.ndim > 1 and samples.shape[1] > 2:
            raise InputError(f"{name} has {samples.shape[1]} channels; save one, or I and Q")
        begin, file = 0, None
        if isinstance(samples, np.memmap) and samples.size:
            begin, file = samples.offset, stack.enter_context(open(path, "rb"))
        zero = 128 if samples.dtype == np.uint8 else 0
        data, spans = Source(name, file or BytesIO(samples.tobytes())), [(begin, samples.nbytes)]
        capture = RawCapture(data, samples.dtype, samples.ndim > 1, zero, spans)
        del samples
        yield capture


def _read_wav(path: str, name: str) -> Any:
    from scipy.io import wavfile  # SciPy takes long to load.

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", wavfile.WavFileWarning)  # Of unknown chunks.
            try:
                return wavfile.read(path, mmap=True)[1]
            except ValueError as error:
                if "3-byte" not in str(error):
                    raise
                warnings.filterwarnings("error", "Reached EOF")
                return wavfile.read(path)[1] >> 8  # SciPy puts 24 bits at the top of 32.
    except Exception as error:  # SciPy raises all kinds for a damaged file.
        cause = "it is cut off" if "mmap length" in str(error) else error
        raise InputError(f"{name} is no readable WAV file: {cause}") from None
