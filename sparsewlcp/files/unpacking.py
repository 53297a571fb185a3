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

from sparsewlcp.files.checks import SAVE_AGAIN, AnyPath

PACKINGS = {
    rb"\x1f\x8b": ("gzip", gzip.decompress),
    rb"BZh\d(1AY|\x17rE)": ("bzip2", bz2.decompress),
    rb"\xfd7zXZ": ("xz", lzma.decompress),
}
MAX_LAYERS = 3  # a file can be made to unpack to itself
# What an unpacker raises for a cut, a changed byte, a password or an unknown method.
DAMAGE = (EOFError, OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, BadZipFile)
LFS = "a Git LFS pointer"
# Formats by their first bytes, and those that are zip files by one of their members.
SIGNATURES = {
    rb"\x93NUMPY": "npy",
    rb"MATLAB \d\.\d MAT|# Created by Octave": "mat",
    rb"(?i)(\xef\xbb\xbf)?\s*%%?MatrixMarket": "mtx",
    rb"PAR1\x15": "Parquet",
    rb"ARROW1\0": "Feather",
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    rb"version https://git-lfs": LFS,
    rb"%PDF-": "a PDF document",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "an HTML or XML document",
    rb"\{\\rtf": "an RTF document",
    rb"SQLite format 3": "an SQLite database",
    rb"\x89HDF": "an HDF5 file",
    rb"\x80[\x02-\x05]": "a Python pickle, which can run code",
    rb"RD[AX]\d\n|X\n\0\0": "an R data file",
    rb"<stata_dta>|[n-s][\x01\x02]\x01\0": "a Stata file",
    rb"\$FL[23]": "an SPSS file",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar(\0| {2}\0)": "a 7z, RAR or tar archive",
}
MEMBERS = {
    r"xl/workbook\.xml": "xlsx",
    r"[^/]*\.npy": "npz",
    r"xl/workbook\.bin": "a binary .xlsb workbook",
    r"content\.xml": "an OpenDocument (.ods) file",
    r"word/document\.xml": "a Word document",
    r"Index/Document\.iwa|Index\.zip": "an Apple Numbers document",
}
READ = ("", "npy", "npz", "mat", "mtx", "xlsx", "Parquet", "Feather")


class Loaded(NamedTuple):
    name: str  # for messages
    data: bytes
    kind: str  # one of READ; the first is text


def load(path: AnyPath) -> Loaded:
    """Read and unpack a file, which is `-` for standard input, or `archive.zip/member`."""
    name, member = os.fspath(path), None
    if (inside := re.fullmatch(r"(.*\.zip)[/\\](.+)", name, re.I)) and os.path.isfile(inside[1]):
        name, member = inside[1], inside[2].replace("\\", "/")
    if name == "-":
        name, data = "standard input", sys.stdin.buffer.read() if sys.stdin else b""
    elif os.path.isdir(name):
        raise ValueError(f"{name} is a directory, not a file; name a file in it")
    else:
        with open(name, "rb") as stream:
            data = stream.read()
    if (file := _unpacked(name, data, member)).kind not in READ:
        remedy = (
            "fetch the file itself with `git lfs pull`" if file.kind == LFS else "save it as CSV"
        )
        raise ValueError(f"{file.name} is {file.kind}; that is not read, so {remedy}")
    return file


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
                for pattern, held in MEMBERS.items():
                    if not member and any(re.fullmatch(pattern, each) for each in members):
                        return Loaded(name, data, held)
                if len(chosen := [each for each in members if member in (None, each)]) == 1:
                    name, data, member = f"{name}/{chosen[0]}", archive.read(chosen[0]), None
                    continue
        except DAMAGE as error:
            problem = f"{name} is a truncated or damaged {kind} file: {error}"
            raise ValueError(f"{problem}; {SAVE_AGAIN}") from None
        listing = ", ".join(members[:10]) + ", ..." * (len(members) > 10)
        advice = (
            f"; name one, as in {name}/{members[0]}" if members else "no file; pack the table in it"
        )
        raise ValueError(f"{name} holds {listing}{advice}")
    # A version 4 .mat file has no signature, and MATLAB also saves text under that name.
    unsigned = "mat" if name.lower().endswith(".mat") and b"\0" in data[:4] else ""
    return Loaded(
        name, data, next((k for s, k in SIGNATURES.items() if re.match(s, data)), unsigned)
    )


def _is_content(member: str) -> bool:
    """Not a folder, nor what macOS adds."""
    hidden = PurePosixPath(member).name.startswith(".") or member.startswith("__MACOSX/")
    return not hidden and not member.endswith("/")
