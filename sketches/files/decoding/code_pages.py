"""Text that is not UTF-8: reading it as Windows-1252 if it looks Western, or naming what it is.

The rules are fixed, so that a file is read the same way by every version on every machine.
"""

import re
from collections.abc import Iterable, Iterator

from sketches.errors import InputError
from sketches.files.options import RAW_BYTES
from sketches.kernels.definitions.scanner import count_line_ends
from sketches.messages import Advice, Hint, LineNumber

WESTERN = "cp1252"

_LETTER = rb"A-Za-z\x8a\x8c\x8e\x9a\x9c\x9e\x9f\xc0-\xd6\xd8-\xf6\xf8-\xff"
_PUNCTUATION = rb"\x80\x84\x85\x91-\x97\xa0\xab\xbb"  # and the euro; these come in runs
_NOT_PUNCTUATION = rb"[^\0-\x7f%b]" % _PUNCTUATION
# Each starts at the high byte, so that the search can pass quickly over ASCII.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff](?:%b)"
    % b"|".join(
        [
            rb"(?<=[\x81\x8d\x8f\x90\x9d])",  # no character
            rb"(?<=(%b))(?!\1{3})%b{3}" % (_NOT_PUNCTUATION, _NOT_PUNCTUATION),  # another script
            # A word of that script, with no ASCII in it.
            rb"(?<=(%b))(?<![0-9A-Za-z\xc0-\xff].)(?!\2)%b++(?![0-9A-Za-z])"
            % (_NOT_PUNCTUATION, _NOT_PUNCTUATION),
            # A cell of one letter, but for those that are words in Western languages.
            rb"(?<=[\xc0-\xff])(?<![\xc5\xc9\xd6-\xd8\xe0\xe5\xe9\xf6-\xf8])"
            rb'(?<![^,;|"\t\r\n].)(?![^,;|"\t\r\n])',
            # Signs where another code page has letters.
            rb"(?<=[\x82\x83\x86-\x89\x98\xa4-\xa6\xaf\xb1\xb3\xb9\xbe])[%b]" % _LETTER,
            rb"(?<=[%b][\x80\x84\x93-\x95\xa1-\xa3\xa7-\xa9\xbc\xbd\xbf])[a-z\xe0-\xff]" % _LETTER,
            rb"(?<=\xa3)[\xc0-\xff]|(?<=[a-z][\x8a\x8c\x8e\x9f])",
            rb"(?<=[A-Z][\x8a\x8c\x8e\x9f])[a-z]",
            # Characters of UTF-8.
            rb"(?<=[\xc2\xc3])[\x80-\xbf]|(?<=[\xc4\xc5])[\x80-\xbf][a-z]",
            rb"(?<=\xe2)[\x80-\xbf]{2}|(?<=[\xe1-\xf4])(?![%b]{2})[\x80-\xbf]{2}" % _PUNCTUATION,
        ]
    ),
    re.DOTALL,
)

# What is commonest in text of each. The first wins a tie.
_CYRILLIC, _ACCENTS = "оеаинтсрвлкмдпуяыьгбз", "éèàüöäçñáíóúßêãô"
_COMMON = {
    WESTERN: _ACCENTS,
    "cp1250": "łąęśćżńóŁŚŻčřěšžůőűáéí",
    "cp1251": _CYRILLIC,
    "koi8-r": _CYRILLIC,
    "cp1253": "αοιετσνηυρπκμλςάέίόήώθ",
    "cp1255": "יוהמלארתבשםנ",
    "cp1256": "اليمونرتبةعد",
    "cp850": _ACCENTS,
    "mac_roman": _ACCENTS,
}
# The first bytes of the common characters.
_COMMON_LEADS = {
    "shift_jis": [0x82, 0x83, *range(0x88, 0x99)],
    "euc_kr": range(0xB0, 0xC9),
    "gbk": range(0xB0, 0xD8),
    "big5": range(0xA4, 0xC7),
}
_SAMPLE_SIZE = 4096


def is_western(text: bytes) -> bool:
    return not _NOT_WESTERN.search(text)


def from_western(chunks: Iterable[bytes], line: int) -> Iterator[bytes]:
    """The same text in UTF-8. It starts on `line`, and is refused where it is not Western."""
    first = line
    for text in _whole_lines(chunks):
        if not text.isascii():
            if foreign := _NOT_WESTERN.search(text):
                start = max(text.rfind(end, 0, foreign.start()) for end in b"\r\n") + 1
                raise _refusal(text[start:], line + count_line_ends(text[:start]), first)
            text = text.decode(WESTERN).encode()
        line += count_line_ends(text)
        yield text


def not_utf8(line: int, text: bytes) -> InputError:
    """`text` starts with that line."""
    return InputError(
        LineNumber(line),
        " is not UTF-8 text.",
        Advice("Name its encoding, likely ", Hint(encoding=_likely_encoding(text)), ","),
        Advice("or pass ", Hint(encoding=RAW_BYTES), " to count the bytes as they are."),
    )


def mixed(line: int) -> InputError:
    return InputError(
        "it mixes encodings: some text is UTF-8, and ",
        LineNumber(line),
        " is not. One word could count as two.",
        Advice("Count the files that it was made from, or convert them before joining them."),
    )


def _refusal(text: bytes, line: int, first: int) -> InputError:
    for word in re.findall(rb"[\x80-\xff]+", text.splitlines()[0]):
        if len(word.decode(errors="ignore").encode()) < len(word):
            break
    else:
        return mixed(first)
    return mixed(line) if re.match(rb"[^\r\n]*\xc3[\xa0-\xbf][a-z]", text) else not_utf8(line, text)


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """So that no rule looks across a cut. A line too long for any reader is let through."""
    rest = b""
    for chunk in chunks:
        text = rest + chunk
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        end = end or (len(text) if len(text) > 1 << 26 else 0)
        yield text[:end]
        rest = text[end:]
    yield rest


def _likely_encoding(text: bytes) -> str:
    sample = text[:_SAMPLE_SIZE]
    if is_western(sample):
        return WESTERN

    def share_of_common(encoding: str) -> float:
        letters = [c for c in sample.decode(encoding, "replace") if not c.isascii()]
        if encoding in _COMMON:
            common = sum(c in _COMMON[encoding] for c in letters)
        else:
            leads = _COMMON_LEADS[encoding]
            common = sum(c.encode(encoding, "replace")[0] in leads for c in letters)
            common -= letters.count("\ufffd") * len(letters) // 8
        return common / max(len(letters), 1)

    return max([*_COMMON, *_COMMON_LEADS], key=share_of_common)
