"""The one place that opens and decodes users' text files."""

import codecs
import os
import re
import stat
import unicodedata

from .._base.errors import InputError

MAX_BYTES = 1 << 30

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp850", "cp866", "koi8_r", "mac_roman", "cp932", "gb18030", "cp949", "big5"),
)
# What a few names look like in the commonest code pages that are not Latin.
_USUAL_TEXT = {
    "cp1251": r"(?!.*[\u0430-\u045f][\u0400-\u042f])[\x00-\x7f\u0401-\u0457\xab\xbb\u2116]*",
    "euc_kr": r"(?:[\x00-\x7f]*[\uac00-\ud7a3]){6,}[\x00-\x7f]*",
    "gb2312": r"[\x00-\x7f\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e]*",
    "cp932": r"[\x00-\x7f\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]*",
}
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or an .xlsx workbook",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x93NUMPY": "a NumPy array",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STRAY = re.compile(r"[\udc80-\udcff]")
_SAMPLE = 1 << 16


def read_text(path: str | os.PathLike[str], *, limit: int = MAX_BYTES) -> str:
    """The text of a file of at most ``limit`` bytes, without a byte-order mark and with Unix line ends."""
    return decode(read_bytes(path, limit=limit), os.fspath(path))[0]


def read_bytes(path: str | os.PathLike[str], *, limit: int = MAX_BYTES) -> bytes:
    """The content of a file or a pipe, which is not empty and has at most ``limit`` bytes."""
    name = os.fspath(path)
    too_large = f"{name} is larger than the limit of {limit >> 20:,} MB for such a file; give a smaller one"
    try:
        status = os.stat(name)
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{name} is a directory; give the path of a file")
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise InputError(f"{name} is not an ordinary file; give the path of one")
        if status.st_size > limit:
            raise InputError(too_large)
        with open(name, "rb") as file:
            content = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name or repr(name)} does not exist; check the path") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read ({error.strerror}); check the path and its rights") from None
    except ValueError:
        raise InputError(f"{name!r} is not a valid path") from None
    if len(content) > limit:
        raise InputError(too_large)
    if not content:
        raise InputError(f"{name} is empty; check that it was saved completely")
    return content


def decode(content: bytes, name: str) -> tuple[str, str | None]:
    """The text of the file ``name``, and its code page where that had to be guessed."""
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"{name} is {kind}, not text; correct its extension, or save it as text")
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None) or _wide(content)
    guessed = None
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            line = content[: error.start].decode(marked, "replace").count("\n") + 1
            raise InputError(
                f"{name}, line {line}: not valid {marked.upper()}, so the file is cut short or damaged; "
                "save it again"
            ) from None
        _refuse_binary(content[:_SAMPLE].decode("latin-1"), name)
        text, guessed = _legacy(content)
    _refuse_binary(text, name)
    # Files that were joined have a mark in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    for line_end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(line_end, "\n")
    if not text or text.isspace():
        raise InputError(f"{name} is empty; check that it was saved completely")
    return text, guessed


def _refuse_binary(text: str, name: str) -> None:
    sample = text[:_SAMPLE]
    if len(_CONTROLS.findall(sample)) > 2 + len(sample) / 50:
        raise InputError(f"{name} holds binary data, not text; check that it is the right file, and whole")
    if (zero := text.find("\x00")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise InputError(
            f"{name}, line {line}: a zero byte, so the file is binary or damaged; save it as text"
        )


def _wide(content: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: digits and separators leave zero bytes in fixed positions."""
    head = content[:4096]
    zeros = [head[start::4].count(0) / max(len(head[start::4]), 1) for start in range(4)]
    for codec, low, high in (
        ("utf-32-le", (0,), (1, 2, 3)),
        ("utf-32-be", (3,), (0, 1, 2)),
        ("utf-16-le", (0, 2), (1, 3)),
        ("utf-16-be", (1, 3), (0, 2)),
    ):
        if all(zeros[i] < 0.1 for i in low) and all(zeros[i] > 0.4 for i in high):
            return codec
    return None


def _legacy(content: bytes) -> tuple[str, str]:
    """Text that is not valid UTF-8, and its code page."""
    escaped = content[:_SAMPLE].decode("utf-8", "surrogateescape")
    stray = len(_STRAY.findall(escaped))
    if len(re.findall(r"[^\x00-\x7f]", escaped)) - stray <= stray:
        codec = _code_page(content)
        return content.decode(codec, "replace"), codec
    # UTF-8 into which an older program has written a few bytes.
    escaped = content.decode("utf-8", "surrogateescape")
    return _STRAY.sub(
        lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), escaped
    ), "cp1252"


def _code_page(content: bytes) -> str:
    """The likeliest legacy code page. All of them agree on digits and separators."""
    words = b" ".join(word for word in re.split(rb"[\s,;]+", content[:_SAMPLE]) if not word.isascii())
    # Statistics need more than a few names, so a common code page wins wherever it reads well.
    for codec in ("cp1252", "cp1250", "cp850", "mac_roman"):
        if _reads_as_latin(words.decode(codec, "replace")):
            return codec
    if len(words) < 500:
        for codec, usual in _USUAL_TEXT.items():
            if re.fullmatch(usual, words.decode(codec, "replace")):
                return codec
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _reads_as_latin(text: str) -> bool:
    """Whether the accented letters are scattered among plain ones, with no sign inside a word."""
    runs = re.findall(r"[^\x00-\x7f]+", text)
    if sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 2 or "\ufffd" in text:
        return False
    for before, letter, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if letter.isascii() or letter in "\u2019\xb4\xa0\xb0\xb5\u2013\u2014":
            continue
        if not unicodedata.name(letter, "").startswith("LATIN"):
            if before.isalpha() and after.isalpha():
                return False
        elif letter.isupper() and before.islower():
            return False
    return True
