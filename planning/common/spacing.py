"""A text as it looks, without what cannot be seen in it."""

import re
import unicodedata

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad\x00"))
_SURROGATES = re.compile("[\ud800-\udfff]")


def tidied(text: str) -> str:
    if not text.isascii() or "\x00" in text:
        text = unicodedata.normalize("NFC", _SURROGATES.sub("\ufffd", text).translate(_INVISIBLE))
    return " ".join(text.split())
