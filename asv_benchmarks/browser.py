"""A picture of the dashboard, as headless Chromium draws it with no network."""

import os
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--hide-scrollbars",
    "--window-size=1340,520",  # the first row of panels
    "--virtual-time-budget=20000",  # milliseconds, which pass at once while the page is idle
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--no-first-run",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium() -> str:
    if not (found := next(filter(None, map(shutil.which, NAMES)), None)):
        raise OSError(f"a screenshot needs one of {', '.join(NAMES)} on the PATH")
    return found


def screenshot(site: Path, address: str = "") -> bytes:
    """A PNG of the page at this address, such as `#/scaling?figure=track_fill`."""
    command = [find_chromium(), *FLAGS]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # without which it refuses to start as root
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), partial(_Quiet, directory=site)) as server,
        TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
    ):
        picture, url = Path(scratch, "page.png"), f"http://127.0.0.1:{server.server_port}/{address}"
        command += [f"--user-data-dir={scratch}", f"--screenshot={picture}", url]
        threading.Thread(target=server.serve_forever).start()
        try:
            subprocess.run(command, capture_output=True, check=True, timeout=120)
        finally:
            server.shutdown()
        return picture.read_bytes()


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass
