"""Find a text file's encoding."""

import codecs
import re

from app.tables.reading.context import Context

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HINT = 'Save the file as UTF-8, or give options.encoding, such as "cp850" or "mac-roman".'
_DECLARATION = re.compile(rb'CODEPAGE\s*=\s*"([\w-]{1,30})"')
_WESTERN = re.compile(r"utf-?8|iso-?8859-15?|latin-?1|(windows-?|cp)?1252", re.IGNORECASE)
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# What the letters of other code pages look like in cp1252.
_GARBLED = re.compile(r"[a-z][ŸŠŽƒ‚„ˆ‡•]|[a-z]”[a-z]|[^\x00-\x7f\xa0…·]{4}")


def to_utf8(content: bytes, context: Context) -> bytes:
    """The text of a file in UTF-8, without a byte-order mark."""
    encoding = context.option("encoding") or _marked_encoding(content)
    if encoding is None and (content.isascii() or _is_utf8(content)):
        context.account["encoding"] = "utf-8"
        return content.removeprefix(codecs.BOM_UTF8)
    text = _decode(content, encoding, context) if encoding else _guess(content, context)
    return text.removeprefix("\ufeff").encode(errors="replace")


def _marked_encoding(content: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return marked
    start = content[:200]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 0.8 * len(start) / 2 < high_bytes.count(0) == start.count(0):
            return name
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _decode(content: bytes, encoding: str, context: Context) -> str:
    try:
        name = codecs.lookup(encoding).name
        if not re.match("utf-(8|16|32)|iso|cp|mac|latin|ascii|koi|gb|big5|euc|shift", name):
            raise LookupError
        context.account["encoding"] = name
        return content.decode(name)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise context.error(f"The file is not text in {encoding}.", _HINT, row=line) from None
    except (LookupError, ValueError):
        raise context.error("There is no such encoding.", _HINT, value=encoding) from None


def _guess(content: bytes, context: Context) -> str:
    """Text that is not UTF-8. A Western code page that it declares is often the wrong one."""
    declared = _DECLARATION.search(content[:2000])
    if declared and not _WESTERN.fullmatch(declared[1].decode()):
        return _decode(content, declared[1].decode(), context)
    if _UTF8_LETTER.search(content):
        escaped = content.decode(errors="surrogateescape")
        line = escaped.count("\n", 0, next(_STRAY_BYTE.finditer(escaped)).start()) + 1
        raise context.error("The file mixes UTF-8 with another encoding.", _HINT, row=line)
    text = _decode(content.removeprefix(codecs.BOM_UTF8), "cp1252", context)
    if garbled := _GARBLED.search(text):
        line = text.count("\n", 0, garbled.start()) + 1
        sample = text[max(0, garbled.start() - 10) : garbled.end() + 10]
        raise context.error("The text is neither UTF-8 nor cp1252.", _HINT, row=line, value=sample)
    return text
