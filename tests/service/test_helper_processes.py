"""A sweep's helper processes die, and so does the command that started them."""

import multiprocessing
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from ringphase_service.cli.processes import LOST_HELPER, on_helpers
from support.serving import until

PARENT = """
import multiprocessing, time
from ringphase_service.cli.processes import on_helpers
answers = on_helpers(time.sleep, [0, 0, 600, 600], 2, None)
next(answers), next(answers)
print(*(child.pid for child in multiprocessing.active_children()), flush=True)
next(answers)
"""


def test_the_answers_come_in_their_order():
    assert list(on_helpers(partial(pow, 2), range(7), 2, None)) == [1, 2, 4, 8, 16, 32, 64]
    assert not multiprocessing.active_children()


def test_a_helper_that_dies_before_it_has_read_large_inputs_hangs_nothing(monkeypatch, capfd):
    def start(process, real=multiprocessing.context.SpawnProcess.start):
        real(process)
        process.kill()

    monkeypatch.setattr(multiprocessing.context.SpawnProcess, "start", start)
    assert list(on_helpers(bytes(2**23).count, [1, 2, 3], 2, str)) == ["1", "2", "3"]
    assert capfd.readouterr().err == LOST_HELPER + "\n"


@pytest.mark.parametrize("work", [os._exit, partial(divmod, 1)], ids=["dies", "raises"])
def test_a_piece_that_a_helper_loses_is_done_here_without_a_traceback(work, capfd):
    assert list(on_helpers(work, [0, 0, 0], 2, str)) == ["0"] * 3
    assert capfd.readouterr().err == LOST_HELPER + "\n"


def test_helpers_end_when_their_answers_are_no_longer_wanted():
    answers = on_helpers(time.sleep, [0, 600, 600], 2, None)
    next(answers), answers.close()
    assert not multiprocessing.active_children()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_helpers_do_not_outlive_a_command_that_is_killed():
    def is_running(child):
        try:
            return Path(f"/proc/{child}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
        except OSError:
            return False

    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE, text=True) as parent:
        children = parent.stdout.readline().split()
        assert [is_running(child) for child in children] == [True, True]
        parent.kill()
    until(lambda: not any(map(is_running, children)), timeout=20)
