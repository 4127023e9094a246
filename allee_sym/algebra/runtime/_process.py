"""The parent's side of the worker process."""

import marshal
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.runtime import _worker

_POLL_SECONDS = 0.05
# The worker gets its code and the parent's import path through the pipe, so it finds the same flint wherever that is.
_START = "import marshal, sys; sys.path[:], code = marshal.load(sys.stdin.buffer); exec(code)"


class WorkerError(TimeLimitError):
    """The worker process failed. An analysis ends on it as on a time limit, and keeps what it has."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the process that does long algebra {cause}.")


class Worker:
    """A process that performs one operation after another, and can be killed."""

    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed in stop
        self._is_ready = False
        try:
            pipe = subprocess.PIPE
            command = [sys.executable, "-P", "-c", _START]
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=self._errors)
        except (OSError, TypeError) as error:
            self._errors.close()
            raise WorkerError(f"could not be started with {sys.executable!r}: {error}") from None

    def ask(self, request: tuple[Any, ...], while_waiting: Callable[[], None]) -> Any:
        replies: list[Any] = []
        # A thread does the blocking, since Windows can neither poll nor interrupt a read from a pipe.
        thread = threading.Thread(target=self._exchange, args=(request, replies), daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(_POLL_SECONDS)
            while_waiting()
        if not replies:
            raise WorkerError(self._cause_of_death())
        return replies[0]

    def stop(self) -> None:
        self._process.kill()
        with suppress(OSError), self._errors, self._process:  # waits, and closes the pipes
            pass

    def _exchange(self, request: tuple[Any, ...], replies: list[Any]) -> None:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests is not None and answers is not None
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):  # it has died
            if not self._is_ready:
                code = _worker.__spec__.loader.get_code(_worker.__name__)  # type: ignore[union-attr]
                requests.write(marshal.dumps(([each for each in sys.path if type(each) is str], code)))
                requests.flush()
                # Python's start-up files may print first.
                self._is_ready = any(line.endswith(_worker.READY) for line in answers)
            pickle.dump(request, requests)
            requests.flush()
            replies.append(pickle.load(answers))

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0.5)
        status = self._process.returncode
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().splitlines()[-1:]
        said = "".join(f": {line.strip().rstrip('.')[:300]}" for line in last_words)
        if status is None:
            return f"gave a reply that could not be read{said}"
        if status >= 0:
            return f"ended with status {status}{said}"
        name = next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
        return f"was ended by {name}{', as happens when memory runs out' * (name == 'SIGKILL')}{said}"
