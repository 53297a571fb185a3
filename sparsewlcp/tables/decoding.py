"""From a file's bytes, however they were encoded, to UTF-8 with Unix line ends."""

import re

from sparsewlcp.tables.diagnostics import ParseLog

_RESAVE = "save it as CSV in UTF-8"
_MARKS = "UTF-32-LE", "UTF-32-BE", "UTF-16-LE", "UTF-16-BE", "UTF-8"  # the longest first
_CODE_PAGES = [{"encoding": page} for page in ("cp1252", "cp1250", "cp1251", "cp932", "gbk")]
_SCRIPTS = "it may be Western, Central European, Cyrillic, Japanese or Chinese"
# Other scripts, read as Windows-1252, turn into runs of accents or symbols inside words.
_NOT_WESTERN = re.compile(r"[\x80-\U0010ffff]{3}|[£¥³¹¼¾¿\ufffd][a-zà-ÿ]|\ufffd")


def to_utf8(data: bytes, log: ParseLog) -> bytes:
    marked = next((codec for codec in _MARKS if data.startswith("\ufeff".encode(codec))), None)
    encoding = marked or log.reading.encoding or _unmarked_utf16(data)
    if not encoding and re.search(rb"[\x01-\x08\x0e-\x19]", data[:4096]):
        raise log.refusal("it holds binary data, of no format that is read", remedy=_RESAVE)
    try:
        if encoding or not data.isascii():  # files joined end to end have marks in the middle too
            data = data.decode(encoding or "UTF-8").replace("\ufeff", "").encode()
    except LookupError:
        raise ValueError(f"encoding {encoding!r} is unknown; try 'utf-8' or 'cp1252'") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "UTF-8", "replace").count("\n") + 1
        text, as_utf8 = data.decode("cp1252", "replace"), data.decode(errors="replace")
        foreign = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
        if encoding or foreign >= 2 * as_utf8.count("\ufffd"):
            problem = f"byte {data[error.start]:#x} is not {encoding or 'UTF-8, as other text is'}"
            raise log.refusal(problem, at=f"line {line}", remedy=_RESAVE) from None
        if _NOT_WESTERN.search(text):
            problem = f"the text is not UTF-8; {_SCRIPTS}"
            raise log.refusal(problem, *_CODE_PAGES, at=f"line {line}") from None
        data, encoding = text.encode(), "Windows-1252 assumed"
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (nul := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, nul) + 1
        raise log.refusal(
            "a NUL byte, so the file is binary or damaged", at=f"line {line}", remedy=_RESAVE
        )
    log.notes.append(encoding or "UTF-8")
    return data


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    for codec, high, low in ("UTF-16-LE", odd, even), ("UTF-16-BE", even, odd):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 10:
            return codec
    return None
