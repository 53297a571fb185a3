"""Measure this checkout with this Python, or a range of commits, and build the dashboard."""

import argparse
import subprocess
import sys
from pathlib import Path

from asv_benchmarks import browser, offline
from asv_benchmarks.suite.limits import PAPER_SIZES, SIZES
from sparsewlcp.files.output import check_outputs, whole_or_nothing

FOLDER = Path(__file__).parent
SITE, PACKAGES = FOLDER / ".asv" / "html", FOLDER / ".asv" / "npm"
QUICK = {"paper": 5000, "backends": 3000, "methods": 3000, "nonlinear": 1000}  # the largest n
REPEAT = 1, 10, 1.0  # the median counts, of 1 to 10 solves within a second


def main() -> int:
    parser = argparse.ArgumentParser("python -m asv_benchmarks.dashboard", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="only sizes up to a few thousand")
    add("--bench", default="", metavar="REGEX", help="only these, such as paper.uniform_market")
    add("--commits", metavar="RANGE", help="such as HEAD~5..HEAD; each is built and installed anew")
    add("--offline", action="store_true", help="make a site that needs no network (needs npm)")
    add("--screenshot", type=Path, metavar="PNG", help="of the first page; implies --offline")
    try:
        return _build(parser.parse_args())
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        parser.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(1, "interrupted\n")


def _build(args: argparse.Namespace) -> int:
    # Whatever is missing should show before the long part.
    if args.screenshot:
        check_outputs([args.screenshot])
        browser.find_chromium()
    if is_offline := args.offline or args.screenshot:
        offline.download(PACKAGES)
    run = [
        *_commits(args.commits),
        "--show-stderr",
        f"--bench={_selection(args.bench, args.quick)}",
    ]
    run += ["--attribute=rounds=1", f"--attribute=repeat={REPEAT}"]
    if sys.platform == "win32":  # which cannot fork
        run.append("--launch-method=spawn")
    if not (Path.home() / ".asv-machine.json").exists():
        _asv("machine", "--yes")

    failed = _asv("run", *run)
    # The dashboard is of use even when a benchmark failed.
    if unpublished := _asv("publish"):
        return unpublished
    if is_offline:
        offline.localise(SITE, PACKAGES)
    if args.screenshot:
        with whole_or_nothing(args.screenshot) as (draft,):
            draft.write_bytes(browser.screenshot(SITE))
    print(f"To see it: python -m http.server --bind 127.0.0.1 --directory {SITE}")
    return failed


def _commits(span: str | None) -> list[str]:
    if span is None:
        return ["--python=same", "--set-commit-hash", *_git("rev-parse", "HEAD")]
    # asv would take a single commit for all of its ancestors too.
    span = span if ".." in span or span.endswith("^!") else f"{span}^!"
    if not _git("rev-list", span, "--"):
        raise ValueError(f"there is no commit in {span}")
    return [span]


def _selection(bench: str, quick: bool) -> str:
    """asv matches this against names like `paper.uniform_market.track_fill('gmres', 1000)`."""
    small = [
        rf"{group}\..*, {n}\)"
        for group, largest in QUICK.items()
        for n in sorted({*SIZES, *PAPER_SIZES})
        if n <= largest
    ]
    return f"^(?=.*(?:{bench}))" + f"(?:{'|'.join(small)})" * quick


def _git(*arguments: str) -> list[str]:
    answer = subprocess.run(["git", *arguments], cwd=FOLDER, capture_output=True, text=True)
    if answer.returncode:
        raise ValueError(answer.stderr.strip())
    return answer.stdout.split()


def _asv(*arguments: str) -> int:
    return subprocess.run([sys.executable, "-m", "asv", *arguments], cwd=FOLDER).returncode


if __name__ == "__main__":
    sys.exit(main())
