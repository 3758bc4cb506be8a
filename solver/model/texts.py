"""Short forms of long names."""

from hashlib import sha256

SHOWN = 120
"""Characters of a name in a page, a chart or a sentence."""


def shortened(text: str, most: int = SHOWN) -> str:
    """The start and the end, since long names that begin alike tend to differ in their last words.

    >>> shortened("Upkeep of the quay and the beacon at the northern harbour", 40)
    'Upkeep of the quay and the … harbour'
    """
    if len(text) <= most:
        return text
    start, end = text[: most - most // 4 - 3], text[-(most // 4) :]
    # Whole words, where that costs little.
    if " " in start[-12:]:
        start = start.rpartition(" ")[0]
    if " " in end[:12].rstrip():
        end = end.partition(" ")[2]
    return f"{start.rstrip()} … {end.lstrip()}"


def mark_of(text: str) -> str:
    """A few characters that tell one text from another, whatever its letter case and spacing."""
    return "#" + sha256(" ".join(text.casefold().split()).encode(errors="replace")).hexdigest()[:10]
