"""The bytes of a file or of standard input, out of whatever they are packed in."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from pathlib import PurePosixPath
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from sparsewlcp.files.checks import AnyPath

PACKINGS = {
    rb"\x1f\x8b": ("gzip", gzip.decompress),
    rb"BZh\d(1AY|\x17rE)": ("bzip2", bz2.decompress),
    rb"\xfd7zXZ": ("xz", lzma.decompress),
}
MAX_LAYERS = 3  # a file can be made to unpack to itself
# What an unpacker raises for a cut, a changed byte, a password or an unknown method.
DAMAGE = (EOFError, OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, BadZipFile)
# Zip files that are documents, each known by one of its members.
DOCUMENTS = {
    r"xl/workbook\.xml": "xlsx",
    r"xl/workbook\.bin": "a binary .xlsb workbook",
    r"content\.xml": "an OpenDocument file",
    r"word/document\.xml": "a Word document",
    r"ppt/presentation\.xml": "a PowerPoint presentation",
    r"Index/Document\.iwa|Index\.zip": "an Apple Numbers or Pages document",
    r"[^/]*\.npy": "npz",
}


class Loaded(NamedTuple):
    name: str  # for messages
    data: bytes
    document: str | None = None  # which of DOCUMENTS it is


def load(path: AnyPath) -> Loaded:
    """Read and unpack a file, which is `-` for standard input, or `archive.zip/member`."""
    name = os.fspath(path)
    if name == "-":
        name, data = "standard input", sys.stdin.buffer.read() if sys.stdin else b""
    elif os.path.isdir(name):
        raise ValueError(f"{name} is a directory, not a file")
    elif (inside := re.fullmatch(r"(.*\.zip)[/\\](.+)", name, re.I)) and os.path.isfile(inside[1]):
        with open(inside[1], "rb") as file:
            return _unpacked(inside[1], file.read(), inside[2].replace("\\", "/"))
    else:
        with open(name, "rb") as file:
            data = file.read()
    return _unpacked(name, data, None)


def _unpacked(name: str, data: bytes, member: str | None) -> Loaded:
    for _ in range(MAX_LAYERS):
        kind, unpack = next((p for s, p in PACKINGS.items() if re.match(s, data)), ("zip", None))
        if not unpack and not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            break
        try:
            if unpack:
                data = unpack(data)
                continue
            with ZipFile(io.BytesIO(data)) as archive:
                members = list(filter(_is_content, archive.namelist()))
                for pattern, document in DOCUMENTS.items():
                    if not member and any(re.fullmatch(pattern, each) for each in members):
                        return Loaded(name, data, document)
                if len(chosen := [each for each in members if member in (None, each)]) == 1:
                    name, data, member = f"{name}/{chosen[0]}", archive.read(chosen[0]), None
                    continue
        except DAMAGE as error:
            raise ValueError(f"{name} is a truncated or damaged {kind} file: {error}") from None
        listing = ", ".join(members[:10]) + ", ..." * (len(members) > 10)
        advice = f"; name one, as in {name}/{members[0]}" if members else "no file"
        raise ValueError(f"{name} holds {listing}{advice}")
    return Loaded(name, data)


def _is_content(member: str) -> bool:
    """Not a folder, nor what macOS adds."""
    hidden = PurePosixPath(member).name.startswith(".") or member.startswith("__MACOSX/")
    return not hidden and not member.endswith("/")
