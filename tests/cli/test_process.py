"""Closed streams, signals and workers."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

COMMAND = [sys.executable, "-m", "greenmachine.cli"]
ENDLESS = "ber mariner9 --channel bsc --points 0.1 --words 1e14 -o out.csv"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc and /dev/full")


def shell(line, folder):
    command = f"{shlex.join(COMMAND)} {line}"
    return subprocess.run(command, shell=True, cwd=folder, capture_output=True, check=False)


def until(holds):
    deadline = time.monotonic() + 120
    while not (value := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


@pytest.fixture
def start(tmp_path):
    started = []

    def start(line, hangup=signal.SIG_DFL):
        process = subprocess.Popen(
            [*COMMAND, *line.split()],
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGHUP, hangup),
        )
        started.append(process)
        until(lambda: list(tmp_path.glob(".*part*")))
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


def workers(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    found = [int(c) for c in children if b"spawn_main" in Path(f"/proc/{c}/cmdline").read_bytes()]
    return found if len(found) == 2 else None


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link", "/dev/fd/3 3>&1"])
def test_an_open_file_is_appended_to(tmp_path, name):
    (tmp_path / "log").write_text("old\n")
    (tmp_path / "link").symlink_to("/dev/stdout")
    assert shell(f"design 3 1 >> log -o {name}", tmp_path).returncode == 0
    assert (tmp_path / "log").read_text() == "old\nprojectors:1x3\n"


@pytest.mark.parametrize("line", ["- -o in.txt < in.txt", "in.txt >> in.txt"])
def test_a_redirection_is_no_way_to_lose_the_input(tmp_path, line):
    (tmp_path / "in.txt").write_text("0110\n")
    done = shell(f"decode rm:2 {line}", tmp_path)
    assert done.returncode == 2 and b"would replace" in done.stderr
    assert (tmp_path / "in.txt").read_text() == "0110\n"


@pytest.mark.parametrize("redirection", ["2>&-", "-o /dev/stdout <&- 2>&-"])
def test_with_standard_error_closed_the_data_is_clean(tmp_path, redirection):
    done = shell(f"design 3 1 {redirection}", tmp_path)
    assert (done.returncode, done.stdout) == (0, b"projectors:1x3\n")
    done = shell(f"design 3 99 {redirection}", tmp_path)
    assert (done.returncode, done.stdout) == (2, b"")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("codes >&-", b"standard output: it is closed"),
        ("codes -o /dev/stdout >&-", b"cannot write /dev/stdout"),
        ("codes > /dev/full", b"No space left"),
        ("codes -o /dev/full", b"cannot write /dev/full: No space left"),
        ("codes -o /dev/fd/99999999999", b"cannot write /dev/fd/9"),
        ("decode rm:2 - <&-", b"standard input: it is closed"),
    ],
)
def test_an_unusable_stream_is_one_line(tmp_path, line, cause):
    done = shell(line, tmp_path)
    assert done.returncode == 2 and cause in done.stderr and done.stderr.count(b"\n") == 1


def test_a_file_needs_no_standard_output(tmp_path):
    assert shell("codes -o out >&-", tmp_path).returncode == 0
    assert "mariner9" in (tmp_path / "out").read_text()


def test_a_hangup_leaves_no_draft(start, tmp_path):
    process = start(ENDLESS)
    process.send_signal(signal.SIGHUP)
    assert process.wait(60) == 128 + signal.SIGHUP and not list(tmp_path.iterdir())


def test_nohup_is_respected(start):
    process = start(ENDLESS, hangup=signal.SIG_IGN)
    process.send_signal(signal.SIGHUP)
    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == 128 + signal.SIGTERM


def test_a_killed_worker_is_a_message(start, tmp_path):
    process = start(ENDLESS + " --jobs 2")
    os.kill(until(lambda: workers(process))[0], signal.SIGKILL)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 2 and "worker was killed" in errors and "Traceback" not in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_no_worker_outlives_its_parent(start, how):
    process = start(ENDLESS + " --jobs 2")
    until(lambda: workers(process))
    process.send_signal(how)
    process.communicate(timeout=60)  # Standard error ends only when the last of them has.
    assert process.returncode in (-how, 128 + how)
