"""What only a real process shows: its streams, its imports, and its ending under MPI."""

import contextlib
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
import scripted_cli

SCRIPTED = [sys.executable, scripted_cli.__file__, "solve"]
MPIEXEC = Path(sys.executable).with_name("mpiexec")
needs_mpiexec = pytest.mark.skipif(not MPIEXEC.exists(), reason="no mpiexec beside this Python")


def run(command, env=(), **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    environment = os.environ | {"STEINERX_DEBUG": ""} | dict(env)
    return subprocess.run(command, text=True, timeout=120, env=environment, **streams)


@pytest.mark.parametrize("arguments", [["--version"], ["solve", "--help"], ["solve", "a", "--gap", "-1"]])
def test_answers_need_no_numpy(arguments):
    imports = run([sys.executable, "-X", "importtime", "-m", "steinerx", *arguments]).stderr
    assert "steinerx._cli" in imports
    assert "numpy" not in imports


def test_json_has_stdout_to_itself():
    done = run([*SCRIPTED, "chatter", "--json"])
    assert json.loads(done.stdout) == {"name": "Zürich"}
    assert all(text in done.stderr for text in ("from Python", "from C", "at exit"))


def test_a_terminal_that_knows_only_ascii():
    done = run([*SCRIPTED, "fine"], {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stdout) == (0, "Z\\xfcrich\n")


@pytest.mark.parametrize("arguments", [["--help"], ["fine", "--quiet"], ["fine", "--quiet", "--json"]])
def test_a_closed_pipe_is_silent(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = run([*SCRIPTED, *arguments], stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_losing_stderr_does_not_lose_the_result(redirection):
    done = run(["sh", "-c", f'"$@" {redirection}', "sh", *SCRIPTED, "fine", "--json"])
    assert (done.returncode, json.loads(done.stdout)) == (0, {"name": "Zürich"})


def test_a_full_disk_is_a_failure():
    with open("/dev/full", "w") as full:
        done = run([*SCRIPTED, "fine", "--json", "--quiet"], stdout=full)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "cannot be written" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_progress_on_a_terminal_is_a_table(encoding):
    screen, terminal = pty.openpty()
    done = run(
        [*SCRIPTED, "fine", "--json"], {"TERM": "xterm", "PYTHONIOENCODING": encoding}, stderr=terminal
    )
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as file, contextlib.suppress(OSError):
        while chunk := file.read(4096):
            shown += chunk
    assert json.loads(done.stdout) == {"name": "Zürich"}
    assert b"round cells cost bound gap seconds" in b" ".join(shown.split())
    assert b"2 1,300 3.000000 2.970000 1.000% 1.0" in b" ".join(shown.split())


@needs_mpiexec
@pytest.mark.parametrize(
    ("arguments", "code", "out", "err"),
    [
        (["fine", "--quiet"], 0, "Zürich\n", ""),
        (["fine", "--jsn"], 2, "", "steinerx: unknown option '--jsn'; did you mean --json?\n"),
        (["refuse"], 2, "", "steinerx: no good\n"),
    ],
)
def test_one_rank_speaks(arguments, code, out, err):
    done = run([MPIEXEC, "-n", "3", *SCRIPTED, *arguments])
    assert (done.returncode, done.stdout, done.stderr) == (code, out, err)


@needs_mpiexec
@pytest.mark.parametrize(("rank", "speaker"), [(0, "steinerx"), (1, "steinerx, rank 1")])
def test_a_failure_on_one_rank_ends_them_all(rank, speaker):
    done = run([MPIEXEC, "-n", "2", *SCRIPTED, f"crash:{rank}"])
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith(f"{speaker}: unexpected ZeroDivisionError: no luck")
