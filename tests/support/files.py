import csv
import json
from pathlib import Path

from nusselt.bundled import EXAMPLES

ROOT = Path(__file__).parents[2]
RIB_RIG = EXAMPLES / "prasad-rib.toml"
RIB_TABLE = EXAMPLES / "prasad-7-1.csv"


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(text, parse_constant=refuse)


def columns(path):
    """An example table, read without the product's reader."""
    with path.open(encoding="utf-8") as stream:
        header, *rows = csv.reader(stream)
    return {name.split()[0]: [float(row[i]) for row in rows] for i, name in enumerate(header)}
