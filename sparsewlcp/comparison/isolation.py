"""Runs a job in a process of its own, which may crash, overrun or fill memory at no cost to ours.

`multiprocessing` would need a `__main__` guard to spawn, and OpenMP hangs after a fork.
"""

import faulthandler
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

Answer = TypeVar("Answer")

CHILD = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as m; m.serve(sys.argv[1])"
LONGEST_WAIT = 1e6  # seconds; the watchdog refuses infinity


def isolated(job: Callable[[], Answer]) -> Answer:
    """Return `job()`, or raise `TimeoutError`, `MemoryError` or `ChildProcessError`."""
    import cloudpickle  # unlike pickle, it sends classes from scripts and notebooks

    with TemporaryDirectory(prefix="sparsewlcp-") as folder:
        parcel = Path(folder, "parcel")
        try:
            with parcel.open("wb") as stream:
                cloudpickle.dump(job, stream)
        except Exception as error:  # an object may refuse in any way
            raise ChildProcessError(
                f"could not be sent to another process: {error}; make it picklable"
            ) from None
        child = subprocess.run(
            [sys.executable, "-c", CHILD, parcel, *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        if child.returncode:
            raise _cause(child.returncode, child.stderr.decode(errors="replace"))
        answer: Answer = pickle.loads(parcel.read_bytes())
    if isinstance(answer, MemoryError | ChildProcessError):
        raise answer
    return answer


def serve(path: str) -> None:
    """The child's side: replace the job in a file by its answer."""
    with suppress(OSError):  # when memory runs out, Linux should end this process first
        Path("/proc/self/oom_score_adj").write_text("1000")
    parcel = Path(path)
    try:
        with parcel.open("rb") as stream:
            job = pickle.load(stream)
        parcel.write_bytes(pickle.dumps(ChildProcessError("the process ended without an answer")))
        answer = job()
    except MemoryError as error:
        answer = MemoryError(str(error) or "an allocation failed")
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"in {place.name}, line {place.lineno}"  # cloudpickle drops the file's name
        answer = ChildProcessError(f"{type(error).__name__}: {error} ({where})")
    parcel.write_bytes(pickle.dumps(answer))


@contextmanager
def watchdog(seconds: float) -> Iterator[None]:
    """End this process if the block overruns, even in compiled code that holds the GIL."""
    faulthandler.dump_traceback_later(min(seconds, LONGEST_WAIT), exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


def _cause(code: int, errors: str) -> Exception:
    if "Timeout (" in errors:
        return TimeoutError("stopped at the time limit")
    if code == -9:
        return MemoryError("the process was killed, as happens when memory runs out")
    ending = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    last_words = errors.strip().splitlines()[-1:]
    return ChildProcessError(": ".join([f"the process crashed ({ending})", *last_words]))
