"""Checks an equation's names and dimensions when the rig loads."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.errors import InputError
from daq.physics import FORMULAS
from daq.rig.operations import FUNCTIONS, OPERATIONS
from daq.rig.syntax import Node
from daq.rig.units import DIMENSIONLESS, Dimension, Unit, parse_unit
from drivers.settings import suggest


@dataclass(frozen=True)
class Kind:
    """What is known of an expression before any data.

    `temperatures` counts the absolute temperatures summed in it, where that is known: 1 for a
    mean of two, 0 for their difference. `number` is its value, if it is an exact plain number.
    """

    dimension: Dimension = DIMENSIONLESS
    temperatures: float | None = None
    number: float | None = None

    @staticmethod
    def of(unit: Unit) -> "Kind":
        return Kind(unit.dimension, 1.0 if unit.offset else None)

    def fits(self, unit: Unit) -> bool:
        """False where a difference would be read as a temperature, 273.15 off."""
        return not unit.offset or self.temperatures is None or abs(self.temperatures - 1) < 1e-9


def infer(node: Node, known: Mapping[str, Kind]) -> Kind:
    if node.number is not None:
        return Kind(number=node.number)
    if not node.op:
        return known[node.text]
    args = [infer(arg, known) for arg in node.args]
    if node.op in FORMULAS:
        return _formula(node, args)
    if node.op not in OPERATIONS:
        raise InputError(f"unknown function '{node.op}'. {suggest(node.op, FUNCTIONS | FORMULAS)}")
    if len(args) != len(OPERATIONS[node.op].partials):
        raise InputError(f"{node.op} takes one argument, but '{node.text}' gives {len(args)}.")
    number = None
    if all(arg.number is not None for arg in args):
        with np.errstate(all="ignore"):
            number = float(OPERATIONS[node.op].function(*(np.float64(a.number) for a in args)))
        if not np.isfinite(number):
            raise InputError(f"'{node.text}' is not a finite number. Check its constants.")
    return Kind(_dimension(node, args), _temperatures(node.op, args), number)


def _dimension(node: Node, args: list[Kind]) -> Dimension:
    first, last = args[0].dimension, args[-1].dimension
    match node.op:
        case "+" | "-" if not first.matches(last):
            raise InputError(
                f"cannot {'add' if node.op == '+' else 'subtract'} '{node.args[0].text}' ({first}) "
                f"and '{node.args[1].text}' ({last}). Check their units; a number that has a "
                "unit belongs in [constants]."
            )
        case "+" | "-" | "negate" | "abs":
            return first
        case "*":
            return first * last
        case "/":
            return first * last**-1
        case "sqrt":
            return first**0.5
        case "^" if args[1].number is not None:
            return first ** args[1].number
    for arg, kind in zip(node.args, args, strict=True):
        if not kind.dimension.matches(DIMENSIONLESS):
            raise InputError(
                f"'{node.text}' needs a plain number, but '{arg.text}' is in {kind.dimension}. "
                "Divide it by a reference value."
            )
    return DIMENSIONLESS


def _temperatures(op: str, args: list[Kind]) -> float | None:
    first, last = args[0], args[-1]
    if op == "*" and first.number is not None:
        first, last = last, first
    if first.temperatures is None:
        return None
    if op in ("+", "-") and last.temperatures is not None:
        return first.temperatures + (last.temperatures if op == "+" else -last.temperatures)
    if op in ("*", "/") and last.number:
        return first.temperatures * (last.number if op == "*" else 1 / last.number)
    return {"negate": -first.temperatures, "abs": abs(first.temperatures)}.get(op)


def _formula(node: Node, args: list[Kind]) -> Kind:
    formula = FORMULAS[node.op]
    signature = f"{node.op}({', '.join(formula.arguments)})"
    if len(args) != len(formula.arguments):
        raise InputError(f"'{node.text}' has the wrong number of arguments. Write {signature}.")
    for (name, text), arg, kind in zip(formula.arguments.items(), node.args, args, strict=True):
        unit = parse_unit(text)
        if not kind.dimension.matches(unit.dimension):
            raise InputError(
                f"{signature} needs {name} in {unit.dimension}, but '{arg.text}' is "
                f"{kind.dimension}. Check the order of the arguments."
            )
        if not kind.fits(unit):
            raise InputError(
                f"{signature} needs a temperature, but '{arg.text}' is a difference or a sum of "
                "temperatures. Give one temperature, or a mean."
            )
    return Kind.of(parse_unit(formula.unit))
