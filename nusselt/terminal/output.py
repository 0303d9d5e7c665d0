"""Results go to standard output; progress and warnings to standard error."""

import json
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def inert(text: str) -> str:
    """A name or a note must not move the cursor, or recolour the terminal."""
    return _CONTROL.sub(" ", text)


def print_json(data: Any) -> None:
    sys.stdout.write(json.dumps(data, allow_nan=False) + "\n")
    sys.stdout.flush()


def show(text: str) -> None:
    print(inert(text), flush=True)


def tell(text: str) -> None:
    with suppress(OSError):  # the console may be closed
        print(inert(text), file=sys.stderr, flush=True)


def warn(*texts: str) -> None:
    for text in texts:
        tell(f"warning: {text}")


def columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
