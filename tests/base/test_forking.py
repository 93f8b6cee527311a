"""Each test has a process of its own, since one that has threads, as pytest may, does not fork."""

import subprocess
import sys


def printed(program):
    head = "import os, threading; from satr.base import forking; parent = os.getpid()\n"
    done = subprocess.run([sys.executable, "-c", head + program], capture_output=True, text=True, timeout=60)
    return (done.stdout + done.stderr).strip()


SQUARES = """
results = list(forking.forked_map(lambda n: (n * n, os.getpid() != parent), range(6), 2, 3, lambda _: 1))
print([square for square, _ in results], {is_forked for _, is_forked in results})
"""


def test_other_processes_do_the_work_in_order():
    assert printed(SQUARES) == "[0, 1, 4, 9, 16, 25] {True}"


def test_threads_do_it_where_forking_is_unsafe_or_fails():
    other_thread = "threading.Thread(target=threading.Event().wait, daemon=True).start()"
    no_semaphores = (
        "import multiprocessing.synchronize as s; s.SemLock.__init__ = lambda *_, **__: os.stat('')"
    )
    one_fork = "forks = [lambda: os.stat(''), os.fork]; os.fork = lambda: forks.pop()()"
    for obstacle in other_thread, no_semaphores, one_fork:
        assert printed(obstacle + SQUARES) == "[0, 1, 4, 9, 16, 25] {False}"


def test_a_killed_process_is_a_clear_error():
    program = "list(forking.forked_map(lambda _: os.kill(os.getpid(), 9), range(6), 2, 3, lambda _: 1))"
    assert "SatrError: satr: a process was killed" in printed(program)


def test_pressing_ctrl_c_again_leaves_no_process_to_wait_for():
    program = """
import multiprocessing, time

def press_twice(n):
    for _ in range(2 * (n == 1)):
        time.sleep(0.2), os.kill(parent, 2)
    time.sleep(0.6)

try:
    list(forking.forked_map(press_twice, range(2), 2, 3, lambda _: 1))
except KeyboardInterrupt:
    print(multiprocessing.active_children())
"""
    assert printed("import signal; signal.signal(2, signal.default_int_handler)" + program) == "[]"
