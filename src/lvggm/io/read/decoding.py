"""From a file's bytes to text, in blocks of whole rows."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from lvggm.data.remarks import Remarks
from lvggm.errors import InputError

BLOCK_CHARACTERS = 4_000_000
# However long its rows, the first block shows the layout, and a later one repays pandas' cost
# for each column.
_FIRST_ROWS, _LEAST_ROWS = 4, 100

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Bytes that are not UTF-8 arrive as lone surrogates.
_STRAY = re.compile("[\udc80-\udcff]")
_STRAY_WORD = re.compile("[\udc80-\udcff]{3}|(?:[\udc80-\udcff][^\n]?){4}")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROLS = re.compile(b"[\x01-\x08\x0e-\x19]")


def _sniff(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 3 and not start[1 - offset :: 2].count(0):
            return encoding
    if len(_CONTROLS.findall(start)) > len(start) / 50:
        raise InputError("The file is not text. Save the table as CSV, TSV or xlsx.")
    return "utf-8"


def text_blocks(
    stream: BinaryIO, start: bytes, encoding: str | None, remarks: Remarks
) -> Iterator[str]:
    """Blocks that end with a newline outside quotes. `start` is a peek at the first bytes."""
    errors = "strict" if encoding else "surrogateescape"
    encoding = encoding or _sniff(start)
    try:
        text = io.TextIOWrapper(stream, encoding, errors)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}.") from None
    guessed, least_rows = False, _FIRST_ROWS
    try:
        while block := _read_block(text, least_rows):
            least_rows = _LEAST_ROWS
            if not block.isascii() and _STRAY.search(block):
                if not guessed:
                    _announce_guess(block, remarks)
                block, guessed = block.translate(_WESTERN), True
            if "\0" in block:  # Padding from fixed-width exports, at which pandas cuts a cell.
                block = block.replace("\0", " ")
            yield block.removeprefix("\ufeff")
    except UnicodeError as error:
        raise InputError(f"The file is not valid {encoding} ({error}); set --encoding.") from None


def _count_quotes(text: str) -> int:
    """Several times quicker than `str.count` on a block."""
    data = np.frombuffer(text.encode(errors="replace"), np.uint8)
    return int(np.count_nonzero(data == ord('"')))


def _read_block(text: io.TextIOWrapper, least_rows: int) -> str:
    parts = [text.read(BLOCK_CHARACTERS), text.readline()]
    if "\n" not in parts[0][: BLOCK_CHARACTERS // least_rows]:
        parts += [text.readline() for _ in range(least_rows)]
    quotes = sum(_count_quotes(part) for part in parts if '"' in part)
    # A lone quote, as in 5", never closes, so the search for its partner is bounded.
    while quotes % 2 and len(parts) < 1000 and (line := text.readline()):
        parts.append(line)
        quotes += line.count('"')
    block = "".join(parts).removesuffix("\x1a")  # The end-of-file mark of DOS.
    return block + "\n" if block and not block.endswith("\n") else block


def _announce_guess(block: str, remarks: Remarks) -> None:
    if _STRAY_WORD.search(block):
        raise InputError(
            "The file is neither UTF-8 nor Western European text. Name its encoding, such as "
            "--encoding cp1251, gbk, shift_jis or cp949."
        )
    remarks.note("The file is not UTF-8 and was read as Windows-1252; --encoding names another.")
