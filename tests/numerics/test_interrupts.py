"""Ctrl-C and time limits, in a script with no main guard and in a notebook's kernel, leave no process behind."""

import signal
import subprocess
import sys
import time

import psutil
import pytest
from helpers import RING_OF_FOUR
from jupyter_client.manager import start_new_kernel

SETUP = f"import numpy as np, allee_sym as al\nring = al.Model.parse({RING_OF_FOUR!r})\n"
ALGEBRA = "al.eliminant(ring, 'x0', timeout=None)"
RUNS = (
    "al.ensemble(al.models.weak_allee, {'X': np.linspace(1, 2, 10**5)}, [1e6], progress=lambda *_: print(flush=True))"
)
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send one process a Ctrl-C")


def workers_of(pid):
    """Wait until the algebra is under way in a process."""
    deadline = time.monotonic() + 60
    while not (found := [each for each in psutil.Process(pid).children() if each.cpu_times().user > 0.03]):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def script(folder, call):
    (folder / "unguarded.py").write_text(SETUP + call)
    # A shell makes its background jobs ignore Ctrl-C, and the tests may be one.
    return subprocess.Popen(
        [sys.executable, folder / "unguarded.py"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@needs_signals
@pytest.mark.parametrize("call", [ALGEBRA, RUNS], ids=["algebra", "runs"])
def test_ctrl_c_ends_a_script(tmp_path, call):
    process = script(tmp_path, call)
    try:
        workers = workers_of(process.pid) if call == ALGEBRA else process.stdout.readline() and []
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert not any(each.is_running() for each in workers)


def reply_to(client, request):
    """A kernel that was slow to start has been asked who it is several times, and answers each."""
    while (reply := client.get_shell_msg(timeout=60))["parent_header"]["msg_id"] != request:
        pass
    return reply


def test_a_kernel_survives_an_interrupt_and_a_time_limit():
    manager, client = start_new_kernel()
    try:
        kernel = psutil.Process(manager.provisioner.pid)
        client.kernel_info()  # as on a busy machine
        request = client.execute(SETUP + ALGEBRA, stop_on_error=False)
        workers_of(kernel.pid)
        manager.interrupt_kernel()
        assert reply_to(client, request)["content"]["ename"] == "KeyboardInterrupt"
        assert not kernel.children()

        reply = client.execute(ALGEBRA.replace("None", "1"), stop_on_error=False, reply=True, timeout=60)
        assert reply["content"]["ename"] == "TimeLimitError" and not kernel.children()
        reply = client.execute("assert len(al.equilibria(al.models.weak_allee)) == 3", reply=True, timeout=60)
        assert reply["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
