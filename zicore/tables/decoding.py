"""From a file's bytes to UTF-8, whatever saved it."""

import codecs
import io
import re
import zlib
from collections.abc import Iterator

from zicore.errors import InputError
from zicore.findings import Finding, Findings
from zicore.tables import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1255", "cp1256"]
_TRIAL_BYTES = 1 << 27
_PACKED_STEP = 1 << 14
_STRAY = re.compile("[\udc80-\udcff]")


def gunzip(content: bytes, name: str) -> bytes:
    """The content of a gzip file. One past the limit is refused before it fills the memory."""
    unpacked, sized = io.BytesIO(), False
    try:
        for block, read in _inflated(content):
            unpacked.write(block)
            limits.check_unpacked(unpacked.tell(), name)
            if not sized and unpacked.tell() > _TRIAL_BYTES:
                _check_whole_size(content, unpacked.tell() * len(content) / read, name)
                sized = True
    except (EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or incomplete gzip file. Copy it again.") from error
    return unpacked.getvalue()


def _check_whole_size(content: bytes, projected: float, name: str) -> None:
    """The last four bytes give the size, but only modulo 2³² and only of the last member.

    They are trusted if they agree with the size projected so far. If not, the whole is counted.
    """
    stated = int.from_bytes(content[-4:], "little")
    nearest = stated + max(round((projected - stated) / 2**32), 0) * 2**32
    if abs(nearest - projected) < projected / 20:
        limits.check_unpacked(nearest, name)
        return
    if stated < _TRIAL_BYTES:  # which it has passed already
        limits.check_unpacked(round(projected), name)
    size = 0
    for block, _ in _inflated(content):
        size += len(block)
        limits.check_unpacked(size, name)


def _inflated(content: bytes) -> Iterator[tuple[bytes, int]]:
    """Blocks of at most 16 MB, each with how much of the file has been read."""
    member = None
    for start in range(0, len(content), _PACKED_STEP):
        packed = content[start : start + _PACKED_STEP]
        while packed := packed if member else packed.lstrip(b"\0"):  # padding between members
            member = member or zlib.decompressobj(wbits=31)
            block = member.decompress(packed)
            yield block, min(start + _PACKED_STEP, len(content)) - len(member.unused_data)
            packed, member = member.unused_data, None if member.eof else member
    if member:
        raise EOFError


def to_utf8(content: bytes, name: str, findings: Findings) -> bytes:
    """The text as UTF-8 with no byte-order mark, with a finding if its code page was guessed."""
    if (wide := _wide_encoding(content)) is not None:
        try:
            return content.decode(wide).encode()
        except UnicodeError as error:
            raise InputError(f"{name} is cut short or damaged. Save it again.") from error
    content = content.removeprefix(codecs.BOM_UTF8)
    head = content[:4096]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > len(head) / 20:
        raise InputError(f"{name} is not a table. Save it as CSV, xlsx or Parquet.")
    if content.isascii():
        return content
    text = content.decode(errors="surrogateescape")
    if not (stray := _STRAY.search(text)):
        return content
    page = _code_page(content)
    if page == "cp1252":  # byte by byte, which also mends one stray letter in a UTF-8 file
        text = _STRAY.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode(page, "replace"), text)
    else:
        text = content.decode(page, "replace")
    example = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text[max(stray.start() - 20, 0) :])
    message = (
        f"{name} is not UTF-8, so it was read in the code page {page}"
        + (f", which gives '{example[0][:40]}'" if example else "")
        + ". If its letters look wrong, save it as CSV UTF-8."
    )
    findings.add(Finding("code_page_guessed", message, "note" if page == "cp1252" else "warning"))
    return text.encode()


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:200:2], content[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and not letters.count(0):
            return encoding
    return None


def _code_page(content: bytes) -> str:
    """Western accents stand alone among plain letters; other scripts come in runs."""
    words = re.findall(rb"[^,;\t\r\n\"]*[\x80-\xff][^,;\t\r\n\"]*", content[: 1 << 20])
    sample = b" ".join(dict.fromkeys(words))
    if len(re.findall(rb"[\x80-\xff]", sample)) < 0.4 * len(sample) or len(sample) < 4:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding
