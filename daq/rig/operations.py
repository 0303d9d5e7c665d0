"""The arithmetic of equations: each operation with its exact partial derivatives."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# A numpy scalar or array. Never a Python float, whose division by zero would raise.
Value = Any


@dataclass(frozen=True)
class Operation:
    """Each partial takes the operation's own value, then its arguments."""

    function: Callable[..., Value]
    partials: tuple[Callable[..., Value], ...]


# A partial of exactly one, which the chain rule knows by identity and need not multiply by.
ONE = 1.0

OPERATORS = {
    "+": Operation(operator.add, (lambda y, a, b: ONE, lambda y, a, b: ONE)),
    "-": Operation(operator.sub, (lambda y, a, b: ONE, lambda y, a, b: -1.0)),
    "*": Operation(operator.mul, (lambda y, a, b: b, lambda y, a, b: a)),
    "/": Operation(operator.truediv, (lambda y, a, b: 1 / b, lambda y, a, b: -y / b)),
    "^": Operation(operator.pow, (lambda y, a, b: b * a ** (b - 1), lambda y, a, b: y * np.log(a))),
    "negate": Operation(operator.neg, (lambda y, a: -1.0,)),
}

FUNCTIONS = {
    "sqrt": Operation(np.sqrt, (lambda y, a: 0.5 / y,)),
    "exp": Operation(np.exp, (lambda y, a: y,)),
    "log": Operation(np.log, (lambda y, a: 1 / a,)),
    "log10": Operation(np.log10, (lambda y, a: 1 / (a * np.log(10)),)),
    "sin": Operation(np.sin, (lambda y, a: np.cos(a),)),
    "cos": Operation(np.cos, (lambda y, a: -np.sin(a),)),
    "tan": Operation(np.tan, (lambda y, a: 1 + y * y,)),
    "sinh": Operation(np.sinh, (lambda y, a: np.cosh(a),)),
    "cosh": Operation(np.cosh, (lambda y, a: np.sinh(a),)),
    "tanh": Operation(np.tanh, (lambda y, a: np.cosh(a) ** -2,)),
    # A slope of 1 at zero, not 0: an uncertain zero must not come out as certain.
    "abs": Operation(np.abs, (lambda y, a: np.copysign(1.0, a),)),
    "step": Operation(lambda a: np.heaviside(a, 0.0), (lambda y, a: 0.0,)),
}

OPERATIONS = OPERATORS | FUNCTIONS
