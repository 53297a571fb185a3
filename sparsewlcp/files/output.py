"""Output that is written whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path


def check_outputs(
    paths: Sequence[Path], *, inputs: Iterable[Path] = (), new_folder: Path | None = None
) -> None:
    """Refuse paths that cannot or must not be written. Only `new_folder` need not exist yet."""
    sources = [source for source in inputs if source.exists()]
    planned = new_folder and _real(new_folder)
    targets = [*map(_real, paths)]
    for path, target in zip(paths, targets, strict=True):
        if targets.count(target) > 1:
            raise unwritable(path, "it is named for two outputs of this run")
        if target == planned:
            raise unwritable(path, "it is the folder for the other files")
        if target.exists():
            if not target.is_file():
                raise unwritable(path, "it exists and is not a regular file")
            if any(target.samefile(source) for source in sources):
                raise unwritable(path, "it is an input of this run")
            if not os.access(target, os.W_OK):
                raise PermissionError(
                    errno.EACCES, "the file is read-only; name another", str(path)
                )
        folder = _existing_folder(target)
        if not folder.is_dir():
            raise unwritable(path, f"{folder} is not a folder")
        if target.parent not in (folder, planned):
            raise FileNotFoundError(
                errno.ENOENT, "no such folder; create it first", str(path.parent)
            )
        with staging_folder(path) as trial:
            (trial / target.name).touch()


@contextmanager
def whole_or_nothing(*paths: Path) -> Iterator[list[Path]]:
    """Give a draft of the same name for each path, and put all in place if the block succeeds."""
    with ExitStack() as stack:
        drafts = [stack.enter_context(staging_folder(path)) / path.name for path in paths]
        yield drafts
        with ExitStack() as undo:
            for draft, path in zip(drafts, paths, strict=True):
                _put_in_place(draft, _real(path), undo)
            undo.pop_all()


def unwritable(path: Path, cause: str) -> ValueError:
    return ValueError(f"cannot write {path}: {cause}; name another")


def _put_in_place(draft: Path, target: Path, undo: ExitStack) -> None:
    with draft.open("r+b") as written:
        os.fsync(written.fileno())  # or a power cut could leave the new name on an empty file
    if target.exists():
        shutil.copymode(target, draft)
        earlier = draft.with_name("earlier")
        try:
            earlier.hardlink_to(target)
        except OSError:  # not every file system has hard links
            shutil.copy2(target, earlier)
        undo.callback(os.replace, earlier, target)
    else:
        target.parent.mkdir(parents=True, exist_ok=True)
        undo.callback(target.unlink, missing_ok=True)
    os.replace(draft, target)


@contextmanager
def staging_folder(path: Path) -> Iterator[Path]:
    """A folder on the file system of `path`, since only there is a rename atomic.

    On Windows `tempfile` would try an unwritable place 2³¹ times, and a private folder would pass
    its permissions on to the files that leave it.
    """
    folder = _existing_folder(_real(path)) / f".sparsewlcp-{secrets.token_hex(8)}"
    try:
        folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
    except OSError as error:
        raise OSError(error.errno, f"cannot write there: {error.strerror}", str(path)) from None
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _existing_folder(target: Path) -> Path:
    return next(folder for folder in target.parents if folder.exists())


def _real(path: Path) -> Path:
    """Follow symbolic links, so that their target is replaced and they stay."""
    return Path(os.path.realpath(path))
