"""Calls in a child process, which may crash, hang or outlive its caller."""

import os
import signal
import subprocess
import sys
import time

import pytest

from steinerx import InputError
from steinerx._base.child import Child, Crash
from steinerx._read.text import read_text


def test_a_child_answers_one_call_after_another_whatever_it_prints_or_raises(tmp_path):
    with Child() as child:
        assert child.call(os.write, 1, b"noise") == 5
        with pytest.raises(Crash, match="ZeroDivisionError"):
            child.call(divmod, 1, 0)
        with pytest.raises(InputError, match="does not exist"):
            child.call(read_text, tmp_path / "missing")
        assert child.call(bytes.upper, b"a" * 10**7) == b"A" * 10**7
        with pytest.raises(Crash, match="died of signal 15"):
            child.call(signal.raise_signal, signal.SIGTERM)


@pytest.mark.parametrize("limit", [{"seconds": 0.1}, {"stop": lambda: True}])
def test_a_child_that_hangs_is_ended(limit):
    with pytest.raises(TimeoutError), Child() as child:
        child.call(time.sleep, 600, **limit)
    assert child.process.poll() is not None


def test_writing_to_a_dead_child_does_not_end_a_caller_that_a_broken_pipe_would():
    script = """
import signal
from steinerx._base.child import Child, Crash
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
with Child() as child:
    child.process.kill()
    try:
        child.call(len, bytes(10**7))
    except Crash as error:
        print(error)
"""
    assert "was killed" in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_a_busy_child_ends_with_its_connection():
    with Child(detached=True) as child:
        assert child.call(abs, -1) == 1
        with pytest.raises(TimeoutError):
            child.call(time.sleep, 600, seconds=0.2)
        child._connection.close()  # as the caller's death does
        assert child.process.wait(60) == 0
