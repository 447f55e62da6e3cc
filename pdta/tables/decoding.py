"""From a path to text: bounded reading, and the encodings that Windows programs write."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from pdta.errors import InputError
from pdta.maxima import MEGABYTE
from pdta.problems import Problems
from pdta.spelling import closest, fold, quote

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
# Detectors do badly on the few accented names of a table, so the commonest pages are tried first. Each has a pattern
# for how text from another page looks in it: runs of accents, symbols inside words, or capitals amid a word.
FOREIGN = {
    "cp1252": re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][¹³¿¾¼£¥¯][a-z]|[£³][a-zó]{2}|[ƒ†‡ˆ‰]\S"),
    "cp1250": re.compile(r"[^\x00-\x7f]{5}|[^\x00-\x7f]{4}(?![a-z])(?<![a-z].{4})|[^\x00-\x7f\w„“”’–°]"),
    "cp1251": re.compile(r"[а-я][А-Я]|[А-Я]{2}[а-я]|[a-zA-Z][А-я]|[А-я][a-zA-Z]|[^\x00-\x7fА-яЁёІіЇїЄє№«»–—°]"),
}
LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


@dataclass(frozen=True)
class Decoded:
    text: str
    encoding: str
    mark: bytes = b""

    def encode(self, text: str) -> bytes:
        """Other text, stored as this one was."""
        return self.mark + text.encode(self.encoding)


def read_bytes(path: Path, name: str, most: int) -> bytes:
    """The content of a regular file of at most `most` bytes."""
    try:
        if not path.is_file():
            raise InputError(f"{name}: {_why_not_a_file(path)}")
        if (size := path.stat().st_size) > most:
            raise InputError(
                f"{name}: the file has {size / MEGABYTE:,.1f} MB, over the limit of {most // MEGABYTE} MB; "
                "check that it is the right file, and remove what the study does not need"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}); check its path and permissions") from None


def _why_not_a_file(path: Path) -> str:
    if path.exists():
        return f"{path} is {'a folder' if path.is_dir() else 'not a regular file'}; give the path of a file"
    beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    match = next((name for name in beside if fold(Path(name).stem) == fold(path.stem)), closest(path.name, beside))
    return f"file not found at {path}; " + (f"did you mean '{match}'?" if match else "correct the path")


def decode(data: bytes, name: str, problems: Problems, encoding: str | None = None) -> Decoded:
    mark = next((mark for mark in MARKS if data.startswith(mark)), b"")
    body = data[len(mark) :]
    known = MARKS.get(mark) or _unmarked_utf16(body) or encoding
    if not known and len(re.findall(rb"[\x01-\x08\x0e-\x19]", body[:4000])) > max(2, len(body[:4000]) // 50):
        raise InputError(f"{name}: this is not a text file; save it as UTF-8 text, or a table as CSV or xlsx")
    try:
        return Decoded(body.decode(known or "utf-8"), known or "utf-8", mark)
    except LookupError:
        raise InputError(f"{name}: unknown encoding {quote(known)}; use a name such as cp1252 or utf-8") from None
    except UnicodeDecodeError as error:
        if known or _mostly_utf8(body):
            line = body.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: the byte {body[error.start]:#04x} does not belong in {known or 'utf-8'} text; "
                "retype that character, or save the file again as UTF-8"
            ) from None
    return _guess_code_page(body, name, problems)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    wrong = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - wrong >= wrong


def _guess_code_page(data: bytes, name: str, problems: Problems) -> Decoded:
    page = next((page for page in FOREIGN if _reads_well(data, page)), None) or _detect(data, name)
    text = data.decode(page)
    example = min((word for word in re.split(r"[ \t\r\n,;]+", text) if not word.isascii()), default="")
    tell = problems.assume if page == "cp1252" else problems.warn
    tell(
        f"{name} is not Unicode and was read as {page}, which gives {quote(example)}. "
        "If that looks wrong, save the file as UTF-8."
    )
    return Decoded(text, page)


def _reads_well(data: bytes, page: str) -> bool:
    text = data.decode(page, "replace")
    return "\ufffd" not in text and not FOREIGN[page].search(text)


def _detect(data: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    # Without the plain lines, which would make every code page look equally good.
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    matches = from_bytes(sample, cp_isolation=WINDOWS_PAGES)
    pages = [match.encoding for match in matches if match.chaos <= matches[0].chaos + 0.02]
    if pages in (["cp949"], ["gbk"]):  # they share their common bytes, and the detector often takes one for the other
        pages = [page for page in ("cp949", "gbk") if "\ufffd" not in sample.decode(page, "replace")]
    if len(pages) != 1:
        could_be = f" (it could be {' or '.join(pages)})" if pages else ""
        raise InputError(
            f"{name}: the text is not Unicode and its code page is unclear{could_be}; save the file as UTF-8, "
            "or for a table name its `encoding` beside the file in the config"
        )
    return pages[0]
