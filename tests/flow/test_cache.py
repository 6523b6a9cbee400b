"""Interrupts and rivals leave no broken file, in the cache or out of it."""

import os
import signal
import subprocess
import sys
import time

import pytest
from helpers import needs

from greenmachine.codes import InputError
from greenmachine.files.writing import replacing, write_folder
from greenmachine.flow.tools import yowasp
from greenmachine.flow.tools.cache import cached

COMMAND = [sys.executable, "-m", "greenmachine.cli"]


def start(*arguments, folder):
    (folder / "tmp").mkdir(exist_ok=True)
    env = os.environ | {"GREENMACHINE_CACHE": str(folder / "cache"), "TMPDIR": str(folder / "tmp")}
    return subprocess.Popen(
        [*COMMAND, *arguments],
        cwd=folder,
        env=env,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A shell's background jobs ignore Ctrl-C, and would hand that down.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def interrupt(process, once, how=signal.SIGINT):
    deadline = time.monotonic() + 300
    while not once():
        assert process.poll() is None and time.monotonic() < deadline, process.communicate()
        time.sleep(0.01)
    process.send_signal(how)
    _, errors = process.communicate(timeout=60)
    assert process.returncode != 0 and "Traceback" not in errors


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "kept"
    path.write_text("old")
    with pytest.raises(KeyError), replacing(path) as draft:
        draft.write_text("new")
        raise KeyError
    assert path.read_text() == "old" and names(tmp_path) == {"kept"}


def test_a_write_goes_through_a_link_and_keeps_the_mode(tmp_path):
    path, link = tmp_path / "file", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    with replacing(link) as draft:
        draft.write_text("new")
    assert link.is_symlink() and path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("name", "cause"), [(".", "it is a folder"), ("no/file", "No such file")])
def test_an_unusable_path_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), replacing(tmp_path / name):
        pass


@pytest.mark.parametrize("damage", [b"", b"who", b"whale", b"whole and more"])
def test_a_damaged_entry_is_made_again(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("GREENMACHINE_CACHE", str(tmp_path))
    made = []

    def entry():
        return cached("key", ".so", lambda path: made.append(path.write_bytes(b"whole")))

    assert entry() == entry() and len(made) == 1
    entry().write_bytes(damage)
    assert entry().read_bytes() == b"whole" and len(made) == 2


def test_a_cache_that_cannot_be_written_serves_what_it_holds(tmp_path, monkeypatch):
    monkeypatch.setenv("GREENMACHINE_CACHE", str(tmp_path))
    entry = cached("key", ".so", lambda path: path.write_bytes(b"whole"))
    yowasp.prepare.__wrapped__("icepack")

    def read_only(lock):  # No permission stops root, who runs CI.
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("filelock.FileLock.acquire", read_only)
    assert cached("key", ".so", pytest.fail) == entry
    yowasp.prepare.__wrapped__("icepack")
    with pytest.raises(InputError, match="Read-only file system; set GREENMACHINE_CACHE"):
        cached("another", ".so", pytest.fail)


@pytest.mark.parametrize("known", [True, False], ids=["seen whole", "never seen"])
def test_a_tool_with_damaged_machine_code_is_compiled_again(tmp_path, monkeypatch, known):
    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path / "yowasp"))
    monkeypatch.setenv("GREENMACHINE_CACHE", str(tmp_path / "first"))
    yowasp.prepare.__wrapped__("icepack")
    (entry,) = tmp_path.glob("yowasp/*/*/*")
    whole = entry.read_bytes()
    entry.write_bytes(whole[:16384] + bytes(250_000) + whole[266_384:])
    if not known:
        monkeypatch.setenv("GREENMACHINE_CACHE", str(tmp_path / "second"))
    yowasp.prepare.__wrapped__("icepack")
    assert entry.read_bytes() == whole


@needs("c++")
@pytest.mark.parametrize(
    "how", [pytest.param(signal.SIGINT, marks=pytest.mark.slow), signal.SIGKILL]
)
def test_after_an_interrupted_compile_two_runs_share_the_cache(tmp_path, how):
    (tmp_path / "messages").write_text("5\n")
    encode = ("encode", "rm:2", "messages", "--engine", "compiled")
    interrupt(start(*encode, folder=tmp_path), lambda: list(tmp_path.glob("tmp/*/design.h")), how)
    rivals = [start(*encode, folder=tmp_path) for _ in range(2)]
    outputs = [process.communicate() for process in rivals]
    assert [out for out, _ in outputs] == ["1010\n"] * 2
    assert sum("compiling the simulation" in errors for _, errors in outputs) == 1

    (library,) = tmp_path.glob("cache/[!.]*.so")
    os.truncate(library, library.stat().st_size // 2)  # Loading it would be a bus error.
    assert start(*encode, folder=tmp_path).communicate()[0] == "1010\n"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_decode_keeps_the_old_output(tmp_path, how):
    (tmp_path / "words").write_text("01100110\n" * 200_000)
    (tmp_path / "out").write_text("old")
    process = start("decode", "rm:3", "words", "--engine", "rtl", "-o", "out", folder=tmp_path)
    interrupt(process, lambda: list(tmp_path.glob(".*part*")), how)
    assert (tmp_path / "out").read_text() == "old"
    assert names(tmp_path) <= {"words", "out", "tmp", "cache"}


def test_an_interrupted_build_keeps_the_old_bitstream(tmp_path):
    (tmp_path / "out").mkdir()
    write_folder(tmp_path / "out", {"top.bin": "old"})
    process = start("build", "rm:2", "--board", "upduino-v3", "-o", "out", folder=tmp_path)
    interrupt(process, lambda: list(tmp_path.glob("tmp/*/whole/*/yosys.log")))
    assert (tmp_path / "out/top.bin").read_text() == "old"
    assert names(tmp_path / "out") == {"top.bin", ".greenmachine"}
    assert not list(tmp_path.glob("tmp/greenmachine-*"))
