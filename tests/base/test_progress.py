import os
import pty
import subprocess
import sys
from types import SimpleNamespace

import pytest

from satr.base import progress
from satr.base.progress import RUNNER_PIPE, Progress, track


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_off_a_terminal_there_is_a_plain_line_every_half_minute(clock, capsys):
    for _ in track(range(10), "Reading", 10):
        clock.now += 10
    assert capsys.readouterr() == (
        "",
        "Reading: 30%, 0:01:10 left\nReading: 60%, 0:00:40 left\nReading: 90%, 0:00:10 left\n",
    )


def test_quick_work_says_nothing(clock, capsys):
    assert list(track("abc", "Reading", 3)) == ["a", "b", "c"]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(("done", "total"), [(0, 0), (0, 5), (1, 0), (6, 5)])
def test_no_time_left_is_made_up(clock, capsys, done, total):
    with Progress("Reading", total) as shown:
        clock.now += 100
        shown.update(done)
    assert capsys.readouterr().err == ""


def test_no_report_goes_to_a_stream_that_is_not_the_runners(clock, capfd, monkeypatch):
    monkeypatch.setenv(RUNNER_PIPE, "0")
    for _ in track(range(2), "Reading", 2):
        clock.now += 1
    assert capfd.readouterr().err == ""


def test_a_terminal_gets_a_bar_and_standard_output_is_left_alone():
    code = "from satr.progress import track\nfor i in track(range(2), '[dev] lines', 2): print(i)"
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    printed = subprocess.check_output([sys.executable, "-c", code], stderr=terminal, env=environment)
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert printed == b"0\n1\n"
    assert b"[dev] lines" in shown
    assert b"\x1b[" in shown
