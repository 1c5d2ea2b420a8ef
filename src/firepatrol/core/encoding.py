"""Which encoding a text was saved in, when it does not say."""

import codecs
import re
import unicodedata
from itertools import islice

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp932", "cp949", "gb18030")
_SAMPLE_WORDS = 2000
_CAPITAL, _SMALL = "[\u0400-\u042f\u0490]", "[\u0430-\u045f\u0491]"
_CYRILLIC_WORD = rf"(?<!\w)(?:{_CAPITAL}?{_SMALL}{{2,}}|{_CAPITAL}{_SMALL}|{_CAPITAL}{{2,}})(?!\w)"
_ACCENTS = (
    r"(?<=[A-Za-z])[\xc0-\xff]{2}(?![^\0-\x7f])|(?<![^\0-\x7f])[\xc0-\xff]{2}(?=[a-z])"
    r"|(?<![^\0-\x7f])[^\0-\x7f](?![^\0-\x7f])"
)
# A Korean syllable's first consonant, vowel and last consonant, less the rare ones of each.
_PLAIN_SYLLABLE = (
    "[^\u1101\u1104\u1108\u110a\u110d][^\u1164\u116b\u1170][\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?"
)


def encoding_of(data: bytes) -> str:
    """A wrong guess at a code page garbles names, but never a number."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    # A stray byte does not make a code page of text that is otherwise UTF-8.
    loose = data.decode("utf-8", "replace")
    faults = loose.count("\ufffd")
    if not faults or len(loose) - len(loose.encode("ascii", "ignore")) > 2 * faults:
        return "utf-8"
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", head, re.I)
    return declared[1].decode() if declared else _code_page(data)


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Only the words with a byte past ASCII say anything; a map file is nearly all numbers.
    words = islice(re.finditer(rb"[\x80-\xff][\x40-\xff]{0,199}", data), _SAMPLE_WORDS)
    sample = b" ".join(data[max(word.start() - 1, 0) : word.end()] for word in words)
    ranked = from_bytes(sample, cp_isolation=list(_CODE_PAGES), threshold=10, enable_fallback=False)
    pages = [page for match in ranked for page in match.could_be_from_charset]
    pages += _CODE_PAGES  # one damaged character makes the library rule a page out
    # One or two names are too few for the library's statistics, so they only break ties.
    return max(pages, key=lambda page: _everyday_share(sample, page))


def _everyday_share(sample: bytes, page: str) -> float:
    """How much of the text past ASCII, read in this code page, is everyday writing in it."""
    text = sample.decode(page, "replace")
    letters = [letter for letter in text if not letter.isascii()]
    if page == "cp1252":
        count = len("".join(re.findall(_ACCENTS, text))) + 0.01  # the commonest, so it wins ties
    elif page == "cp1251":
        count = len("".join(re.findall(_CYRILLIC_WORD, text)))
    else:
        count = sum(_is_common(letter, page) for letter in letters)
    return count / max(len(letters), 1)


def _is_common(letter: str, page: str) -> float:
    """Each Asian code table keeps its common characters in a few rows."""
    code = letter.encode(page, "replace").ljust(2)
    if page == "cp932":
        return code[0] in b"\x81\x82\x83" or 0x88 <= code[0] <= 0x98
    if page == "gb18030":
        # Every common Korean syllable has the bytes of a common Chinese character, not vice versa.
        return 0.9 * (code[1] > 0xA0 and (code[0] in b"\xa1\xa3" or 0xB0 <= code[0] <= 0xD7))
    parts = unicodedata.normalize("NFD", letter)
    if min(code) < 0xA1 or len(parts) < 2:
        return code[0] in b"\xa1\xa3" and code[1] > 0xA0
    return 1 if re.fullmatch(_PLAIN_SYLLABLE, parts) else 0.5
