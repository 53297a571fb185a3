"""From a file's bytes, however it was saved, to UTF-8 with Unix line ends."""

import codecs
import gzip
import os
import re
import zlib

_MARKS = {  # UTF-32 comes first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed with something other than gzip",
    rb"%%MatrixMarket": "a Matrix Market file, not a table with labels",
    rb"%PDF-": "a PDF document",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
# Other scripts, read as Windows-1252, turn into runs of accents or symbols inside words.
_NOT_WESTERN = re.compile(r"[\x80-\U0010ffff]{3}|[£¥³¹¼¾¿\ufffd][a-zà-ÿ]|\ufffd")


def load(path: str | os.PathLike[str]) -> bytes:
    """The contents of the file, unpacked if gzipped."""
    name = os.fspath(path)
    if os.path.isdir(name):
        raise ValueError(f"{name} is a directory, not a file")
    with open(name, "rb") as file:
        data = file.read()
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (EOFError, OSError, zlib.error) as error:
            raise ValueError(f"{name} is a truncated or damaged gzip file: {error}") from None
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, data):
            raise ValueError(f"{name} is {kind}; save it as CSV or plain .xlsx")
    return data


def to_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text in UTF-8, and words for the encoding that it had."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding:
        data = _decode(name, data, encoding).encode()
    if not data.isascii():  # files joined end to end have marks in the middle too
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if _CONTROL.search(data, 0, 4096):
        raise ValueError(f"{name} holds binary data, not a table as text, gzipped text or .xlsx")
    if (nul := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, nul) + 1
        raise ValueError(f"{name}, line {line}: a NUL byte, so the file is binary or damaged")
    if encoding or data.isascii():
        return data, encoding or "UTF-8"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return _from_code_page(name, data, error.start), "Windows-1252 assumed"
    return data, "UTF-8"


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    for codec, high, low in ("UTF-16-LE", odd, even), ("UTF-16-BE", even, odd):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 10:
            return codec
    return None


def _decode(name: str, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise ValueError(f"encoding {encoding!r} is unknown; try 'utf-8' or 'cp1252'") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(f"{name}, line {line}: the text is not valid {encoding}") from None


def _from_code_page(name: str, data: bytes, first_invalid: int) -> bytes:
    text = data.decode("cp1252", "replace")
    as_utf8 = data.decode(errors="replace")
    invalid = as_utf8.count("\ufffd")
    valid = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - invalid
    if valid >= invalid:
        line = data.count(b"\n", 0, first_invalid) + 1
        raise ValueError(
            f"{name}, line {line}: byte {data[first_invalid]:#x} is not UTF-8, though other text "
            "in the file is; retype that line, or set the encoding option"
        )
    if foreign := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, foreign.start()) + 1
        raise ValueError(
            f"{name}, line {line}: the text is not UTF-8 and does not look Western European; set "
            "the encoding option, such as cp1250 (Central European), cp1251 (Cyrillic), cp1252 "
            "(Western), cp932 (Japanese) or gbk (Chinese)"
        )
    return text.encode()
