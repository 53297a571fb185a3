"""The `sparsewlcp` command."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from sparsewlcp import __version__
from sparsewlcp.cli import compare, market, paper, share, solve
from sparsewlcp.cli.common import Exit
from sparsewlcp.cli.terminal import complain, emit

# A command is a module with a one-line docstring, `configure(parser)` and `run(args) -> Exit`.
COMMANDS = {"market": market, "share": share, "solve": solve, "paper": paper, "compare": compare}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 when it solved its problem, 1 when not, and 2 for bad input."""
    try:
        _refuse_ampl(sys.argv[1:] if argv is None else argv)
        args = _parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
            return int(COMMANDS[args.command].run(args))
    except SystemExit as stop:  # --help and --version
        emit(sys.stdout, "")
        return int(stop.code or 0)
    except (Exception, KeyboardInterrupt) as error:
        code, message = _explain(error)
        complain("error", message)
        return int(code)


def _refuse_ampl(argv: Sequence[str]) -> None:
    """Pyomo takes a name that is not registered for that of a program with AMPL's interface."""
    if "-AMPL" in argv:
        raise ValueError(
            "this command reads no .nl file. In Pyomo, add `import sparsewlcp.interfaces.pyomo` "
            "before SolverFactory('sparsewlcp')"
        )


def _explain(error: BaseException) -> tuple[Exit, str]:
    match error:
        case KeyboardInterrupt():
            return Exit.UNSOLVED, "interrupted"
        case MemoryError():
            return Exit.UNSOLVED, "out of memory; --backend cg or gmres needs the least"
        case OSError(filename=str() as name, strerror=str() as cause):
            return Exit.BAD_INPUT, f"{error.filename2 or name}: {cause}"
        case OSError() | ValueError() | TypeError() | ImportError():
            return Exit.BAD_INPUT, str(error)
    return Exit.UNSOLVED, f"a fault in sparsewlcp, please report it: {error!r}"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later flag starts the same way.
        super().__init__(allow_abbrev=False, **settings)
        # argparse would take -inf and -1e3 for flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see '{self.prog} --help'")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sparsewlcp",
        description="Solve sparse weighted linear complementarity problems and markets.",
        epilog="The exit code is 0 when solved, 1 when not, and 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    for name, command in COMMANDS.items():
        summary = command.__doc__
        command.configure(commands.add_parser(name, help=summary, description=summary))
    return parser
