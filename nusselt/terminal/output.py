"""Results go to standard output; progress and warnings to standard error."""

import json
import sys
from typing import Any


def print_json(data: Any) -> None:
    sys.stdout.write(json.dumps(data, allow_nan=False) + "\n")
    sys.stdout.flush()


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    tell(f"warning: {text}")
