"""An equation compiled to a list of steps, which gives values and exact derivatives in SI."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.physics import FORMULAS
from daq.rig.operations import OPERATIONS, Operation, Value
from daq.rig.syntax import Node, parse

# The derivative with respect to each input, by the input's name.
Slopes = dict[str, Value]


@dataclass(frozen=True)
class _Step:
    text: str
    operation: Operation | None = None
    operands: tuple[int, ...] = ()
    number: Value = None


@dataclass(frozen=True)
class _Range:
    step: int
    function: str
    quantity: str
    low: float
    high: float


class Equation:
    """A step is a number, a name, or an operation on earlier steps. Named physics is inlined."""

    def __init__(self, tree: Node) -> None:
        self.text = tree.text
        self.arguments = tuple(dict.fromkeys(tree.names()))
        self.divisors: dict[str, int] = {}
        self._steps = [_Step(name) for name in self.arguments]
        self._ranges: list[_Range] = []
        self.output = self._compile(tree, {name: i for i, name in enumerate(self.arguments)})

    def _compile(self, node: Node, scope: Mapping[str, int], call: str = "") -> int:
        if node.number is not None:
            return self._append(_Step(node.text, number=np.float64(node.number)))
        if not node.op:
            return scope[node.text]
        operands = tuple(self._compile(arg, scope, call) for arg in node.args)
        if node.op in FORMULAS:
            return self._inline(node.op, operands, call or node.text)
        if not call and (divisor := _divisor(node)) is not None:
            self.divisors[node.args[divisor].text] = operands[divisor]
        return self._append(_Step(call or node.text, OPERATIONS[node.op], operands))

    def _inline(self, function: str, operands: tuple[int, ...], call: str) -> int:
        formula = FORMULAS[function]
        scope = dict(zip(formula.arguments, operands, strict=True))
        for quantity, (low, high) in formula.valid.items():
            step = self._compile(parse(quantity), scope, call)
            self._ranges.append(_Range(step, call, quantity, low, high))
        return self._compile(parse(formula.equation), scope, call)

    def _append(self, step: _Step) -> int:
        self._steps.append(step)
        return len(self._steps) - 1

    def trace(self, values: Mapping[str, Value]) -> list[Value]:
        """The value of every step; the equation's own is at `output`."""
        trace: list[Value] = []
        for step in self._steps:
            if step.operation:
                trace.append(step.operation.function(*[trace[i] for i in step.operands]))
            else:
                trace.append(values[step.text] if step.number is None else step.number)
        return trace

    def slopes(self, trace: list[Value], seeds: Mapping[str, Slopes]) -> list[Slopes]:
        """The slopes of every step, by the chain rule from `seeds`, those of the arguments."""
        slopes: list[Slopes] = [seeds[name] for name in self.arguments]
        for index in range(len(slopes), len(self._steps)):
            step = self._steps[index]
            total: Slopes = {}
            if step.operation:
                args = [trace[i] for i in step.operands]
                for operand, partial in zip(step.operands, step.operation.partials, strict=True):
                    if slopes[operand]:
                        factor = partial(trace[index], *args)
                        for name, slope in slopes[operand].items():
                            term = slope * factor
                            total[name] = total[name] + term if name in total else term
            slopes.append(total)
        return slopes

    def first_failure(self, trace: list[Value]) -> str:
        """The text of the first step that has no finite value."""
        steps = zip(self._steps, trace, strict=True)
        return next((step.text for step, value in steps if not np.isfinite(value).all()), self.text)

    def range_warnings(self, trace: list[Value]) -> list[str]:
        warnings = []
        for valid in self._ranges:
            value = trace[valid.step]
            outside = (value < valid.low) | (value > valid.high)
            if outside.any():
                warnings.append(
                    f"{valid.function} holds for {valid.quantity} from {valid.low:g} to "
                    f"{valid.high:g} (SI), but it is {np.asarray(value)[outside].flat[0]:.4g}."
                )
        return warnings


def _divisor(node: Node) -> int | None:
    """Which argument of `node` must stay clear of zero."""
    if node.op == "/":
        return 1
    if node.op == "^" and node.args[1].op == "negate" and not any(node.args[1].names()):
        return 0
    return None
