"""The iteration table that `verbose=True` prints."""

from dataclasses import replace

from sparsewlcp.options import Options
from sparsewlcp.result import Record, Result

HEADER = "iter       gap  infeasibility  proximity   step  linear  seconds"


def table_row(record: Record) -> str:
    return (
        f"{record.iteration:4d}  {record.gap:8.2e}  {record.infeasibility:13.2e}  "
        f"{record.proximity:9.2e}  {record.step:5.3f}  {record.linear_iterations:6d}  "
        f"{record.seconds:7.2f}  {record.note}"
    ).rstrip()


def aloud(options: Options) -> Options:
    """Print the header, and return options whose callback prints a row for each iteration."""

    def show(record: Record) -> object:
        print(table_row(record), flush=True)
        return options.callback is not None and options.callback(record)

    print(HEADER)
    return replace(options, callback=show)


def print_verdict(result: Result) -> None:
    print(f"{result.message} Residual {result.residual:.1e}, backend {result.backend}.")
