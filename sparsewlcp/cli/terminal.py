"""Writing to a terminal or a pipe, whatever its encoding and whatever the text."""

import errno
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from sparsewlcp.files.labels import visible

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.text import Text

PIPE_WIDTH = 10_000  # so that no line is wrapped for a script that reads it


def emit(stream: TextIO | None, text: str) -> None:
    """Write at once. A reader that has gone away, such as `head`, is no failure."""
    if stream is None:
        return
    try:
        stream.write(_encodable(text, stream))
        stream.flush()
    except OSError as error:
        # Python would flush again on exit, and complain then.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        closed = error.errno == errno.EINVAL and sys.platform == "win32"  # its word for it
        if stream is sys.stdout and not (closed or isinstance(error, BrokenPipeError)):
            raise


def complain(kind: str, message: str) -> None:
    """One line on standard error."""
    emit(sys.stderr, f"{kind}: {visible(message)}\n")


def plain(text: object, style: str = "") -> "Text":
    """Text that rich takes literally and standard output can show."""
    from rich.text import Text

    return Text(_encodable(visible(str(text)), sys.stdout), style)


def show(*blocks: "RenderableType") -> None:
    """Print rich tables or text on standard output."""
    console = _console(sys.stdout)
    with console.capture() as captured:
        for block in blocks:
            console.print(block)
    emit(sys.stdout, "".join(line.rstrip() + "\n" for line in captured.get().splitlines()))


def show_summary(status: str, success: bool, facts: Mapping[str, str]) -> None:
    """A headline, and under it each fact that is not empty."""
    from rich.table import Column, Table

    table = Table.grid(Column(style="dim", no_wrap=True), Column(overflow="fold"), padding=(0, 2))
    for name, fact in facts.items():
        if fact:
            table.add_row(f"  {name}", plain(fact))
    headline = "Solved" if success else f"Not solved: {status.replace('_', ' ')}"
    show(plain(headline, "bold green" if success else "bold red"), table)


@contextmanager
def live_status(text: str, quiet: bool) -> Iterator[Callable[[str], None]]:
    """Show a spinner with a line that the block can change, on a terminal only."""
    if quiet or not _is_terminal(sys.stderr):
        yield lambda _: None
        return
    from rich.live import Live
    from rich.spinner import Spinner

    console = _console(sys.stderr)
    spinner = Spinner("line" if console.options.ascii_only else "dots", plain(text), style="cyan")
    with Live(
        spinner, console=console, transient=True, refresh_per_second=10, redirect_stdout=False
    ):
        yield lambda text: spinner.update(text=plain(text))


def _console(stream: TextIO) -> "Console":
    from rich.console import Console

    width = None if _is_terminal(stream) else PIPE_WIDTH
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _encodable(text: str, stream: TextIO | None) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
