"""The iteration table that `verbose=True` prints."""

from sparsewlcp.problem.result import Record, Result

HEADER = "iter       gap  infeasibility  proximity   step  linear  seconds"


def table_row(record: Record) -> str:
    return (
        f"{record.iteration:4d}  {record.gap:8.2e}  {record.infeasibility:13.2e}  "
        f"{record.proximity:9.2e}  {record.step:5.3f}  {record.linear_iterations:6d}  "
        f"{record.seconds:7.2f}  {record.note}"
    ).rstrip()


def verdict(result: Result) -> str:
    means = f"backend {result.backend}" if result.work.factorisations else f"method {result.method}"
    return f"{result.message} Residual {result.residual:.1e}, {means}."
