"""Puts the scripts that asv's page takes from the internet beside it, from npm's packages."""

import re
import shutil
import subprocess
import tarfile
from pathlib import Path

# By the name that the page asks for: the package, and the file in it.
SOURCES = {
    "jquery-3.3.1.min.js": ("jquery@3.3.1", "dist/jquery.min.js"),
    "jquery.flot.min.js": ("flot@0.8.3", "jquery.flot.js"),
    "jquery.flot.time.min.js": ("flot@0.8.3", "jquery.flot.time.js"),
    "jquery.flot.selection.min.js": ("flot@0.8.3", "jquery.flot.selection.js"),
    "jquery.flot.categories.min.js": ("flot@0.8.3", "jquery.flot.categories.js"),
    "jquery.flot.orderBars.js": ("flot-orderbars@1.0.0", "js/jquery.flot.orderBars.js"),
    "stupidtable.min.js": ("stupid-table-plugin@1.1.3", "stupidtable.min.js"),  # npm has no 1.0.1
    "md5.min.js": ("blueimp-md5@2.19.0", "js/md5.min.js"),
    "bootstrap.min.js": ("bootstrap@3.1.1", "dist/js/bootstrap.min.js"),
    "bootstrap.min.css": ("bootstrap@3.1.1", "dist/css/bootstrap.min.css"),
}
REMOTE = re.compile(r'(<(?:script|link)\b[^>]*?(?:src|href)=)"https?://[^"]*/([^"/]+)"[^>]*>')


def download(cache: Path) -> None:
    """Only what the cache lacks, so that later builds need no network either."""
    cache.mkdir(parents=True, exist_ok=True)
    packages = sorted({package for package, _ in SOURCES.values()})
    if missing := [package for package in packages if not _archive(cache, package).exists()]:
        if not (npm := shutil.which("npm")):
            raise OSError("--offline needs npm, to fetch the page's scripts")
        command = [npm, "pack", "--loglevel=error", "--ignore-scripts", *missing]
        subprocess.run(command, cwd=cache, stdout=subprocess.DEVNULL, check=True)


def localise(site: Path, cache: Path) -> None:
    index, vendor = site / "index.html", site / "vendor"
    page = index.read_text("utf-8")
    vendor.mkdir(exist_ok=True)
    for _, name in REMOTE.findall(page):
        if name not in SOURCES:
            raise OSError(f"this version of asv needs {name}, which {__name__} does not list")
        package, file = SOURCES[name]
        with tarfile.open(_archive(cache, package)) as archive:
            (vendor / name).write_bytes(archive.extractfile(f"package/{file}").read())
    index.write_text(REMOTE.sub(r'\1"vendor/\2">', page), "utf-8")


def _archive(cache: Path, package: str) -> Path:
    return cache / f"{package.replace('@', '-')}.tgz"
