"""Names as text that every output can hold."""

import re

# Control characters move a cursor or change colours, and XML also refuses the others.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: str, instead: str = " ") -> str:
    """The same text on one line, with `instead` for each character that is no letter or sign."""
    return _UNPRINTABLE.sub(instead, text)
