"""CasADi's functions as nodes."""

import operator
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

from flint import fmpq

from verify.expression import graph
from verify.expression.graph import Node, call
from verify.formats import operators as op
from verify.formats.assembly import outside
from verify.model.dropped import Dropped
from verify.scalars.elementary import FUNCTIONS
from verify.scalars.number import ONE, ZERO

_BUILDERS: dict[str, Callable[..., Node]] = {
    "assign": lambda x: x,
    "lift": lambda x, _: x,
    "printme": lambda x, _: x,
    "add": lambda a, b: _log_sum_exp(a, b) or _log_sum_exp(b, a) or a + b,
    "sub": operator.sub,
    "mul": graph.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": graph.power,
    "constpow": graph.power,
    "sq": lambda x: x**2,
    "twice": lambda x: 2 * x,
    "inv": lambda x: 1 / x,
    "log1p": lambda x: call("log", 1 + x),
    "expm1": lambda x: call("exp", x) - 1,
    "hypot": lambda x, y: call("sqrt", x**2 + y**2),
    "atan2": op.atan2,
    "fabs": op.function("abs"),
    "fmax": op.function("max"),
    "fmin": op.function("min"),
    "sign": op.signum,
    "copysign": lambda x, y: op.choose(op.less(y, op.FALSE), -call("abs", x), call("abs", x)),
    "lt": op.less,
    "le": op.at_most,
    "eq": op.equal,
    "ne": op.unequal,
    "not": op.negation,
    "and": op.conjunction,
    "or": op.disjunction,
    "if_else_zero": op.choose,
    **{name: op.function(name) for name in FUNCTIONS | {"sqrt"}},
}
# The arguments that an operation compares with zero.
_TESTED = dict.fromkeys(("sign", "not", "if_else_zero", "atan2"), slice(1))
_TESTED |= {"and": slice(2), "or": slice(2), "copysign": slice(1, 2)}


class Translator:
    def __init__(self, casadi: ModuleType, dropped: list[Dropped]) -> None:
        self._casadi, self._dropped = casadi, dropped
        keys = [key for key in dir(casadi) if key.startswith("OP_")]
        self._names = {getattr(casadi, key): key[3:].lower() for key in keys}

    def expanded(self, function: Any) -> Any:
        """The function in SX. Calls that are never inlined stay calls."""
        try:
            try:
                return function.expand()
            except RuntimeError:
                return self._stepwise(function)
        except RuntimeError as error:
            raise outside(f"the model has a part without a formula ({cause(error)})") from None

    def _stepwise(self, function: Any) -> Any:
        """Expand one MX operation at a time, which reaches logsumexp, solve and inside calls."""
        casadi = self._casadi
        if not function.is_a("MXFunction"):
            raise outside(f"the model calls '{function.name()}', which is without a formula")
        inputs, work = function.sx_in(), dict[int, Any]()
        outputs = [casadi.SX.zeros(function.sparsity_out(k)) for k in range(function.n_out())]
        for k in range(function.n_instructions()):
            node, name = function.instruction_MX(k), self._names[function.instruction_id(k)]
            if name == "input":
                entries = inputs[node.info()["ind"]].nonzeros()[node.info()["offset"] :]
                results = [casadi.SX(node.sparsity(), casadi.vcat(entries[: node.nnz()]))]
            else:
                shapes = [node.dep(j).sparsity() for j in range(node.n_dep())]
                sources = zip(function.instruction_input(k), shapes)
                args = [work[j] if j >= 0 else casadi.SX.zeros(shape) for j, shape in sources]
                if name == "output":
                    for j, entry in enumerate(args[0].nonzeros(), node.info()["offset"]):
                        outputs[node.info()["ind"]].nz[j] = entry
                    continue
                results = self._step(node, name, args)
            work |= zip(function.instruction_output(k), results)
        return casadi.Function("expanded", inputs, outputs)

    def _step(self, node: Any, name: str, args: list[Any]) -> Any:
        casadi = self._casadi
        if name == "logsumexp":
            return [casadi.logsumexp(args[0])]
        if name == "solve":
            # The operands are the right side and then the matrix, which may be transposed.
            return [casadi.solve(args[1].T if node.info()["tr"] else args[1], args[0])]
        if name == "call":
            callee = node.which_function()
            return (self._stepwise(callee) if callee.is_a("MXFunction") else callee).call(args)
        symbols = [casadi.MX.sym("a", arg.sparsity()) for arg in args]
        return casadi.Function("step", symbols, node.eval_mx(symbols)).call(args, True)

    def nodes(self, function: Any, inputs: Sequence[Sequence[Node]]) -> list[list[Node]]:
        """Run an SX function's instructions on nodes, one for each nonzero."""
        outputs = [[op.FALSE] * function.nnz_out(k) for k in range(function.n_out())]
        work: dict[int, Node] = {}
        instructions = None
        for k in range(function.n_instructions()):
            name = self._names[function.instruction_id(k)]
            sources, targets = function.instruction_input(k), function.instruction_output(k)
            if name == "output":
                outputs[targets[0]][targets[1]] = work[sources[0]]
            elif name == "input":
                work[targets[0]] = inputs[sources[0]][sources[1]]
            elif name == "const":
                work[targets[0]] = graph.num(function.instruction_constant(k))
            elif name == "call":
                instructions = function.instructions_sx() if instructions is None else instructions
                callee = instructions[k].which_function()
                work |= zip(targets, self._call(callee, [work[source] for source in sources]))
            else:
                work[targets[0]] = self._operation(name, [work[source] for source in sources])
        return outputs

    def _call(self, callee: Any, args: list[Node]) -> list[Node]:
        entries = iter(args)
        inputs = [[next(entries) for _ in range(callee.nnz_in(k))] for k in range(callee.n_in())]
        scalar = callee if callee.is_a("SXFunction") else self._stepwise(callee)
        return [node for output in self.nodes(scalar, inputs) for node in output]

    def _operation(self, name: str, args: list[Node]) -> Node:
        if name not in _BUILDERS:
            raise outside(f"the model uses '{name}'")
        if name in ("lt", "le", "eq", "ne"):
            self._dropped += op.ties(args)
        elif name in _TESTED:
            self._dropped += op.ties_with_zero(args[_TESTED[name]])
        return _BUILDERS[name](*args)


def _log_sum_exp(largest: Node, logarithm: Node) -> Node | None:
    """CasADi writes log Σ exp(tᵢ) as m + log Σ exp(tᵢ − m). The kinks of m = max tᵢ cancel."""
    if largest.op != "max" or logarithm.op != "log":
        return None
    exponents, waiting = [], [logarithm.args[0]]
    while waiting:
        if (term := waiting.pop()).op == "add":
            waiting += term.args
            continue
        times, rest = _collected(term.args[0], largest) if term.op == "exp" else (ZERO, term)
        if times != -1:
            return None
        exponents.append(rest)
    return op.log_sum_exp(exponents)


def _collected(node: Node, part: Node, depth: int = 3) -> tuple[fmpq, Node]:
    """The c and r with node = c·part + r."""
    if node is part:
        return ONE, op.FALSE
    if depth and node.op == "add":
        found = [_collected(arg, part, depth - 1) for arg in node.args]
        return sum((c for c, _ in found), ZERO), graph.add(r for _, r in found)
    if depth and node.op == "mul" and node.args[0].op == "num":
        times, rest = _collected(node.args[1], part, depth - 1)
        return node.args[0].value * times, node.args[0] * rest
    return ZERO, node


def cause(error: Exception) -> str:
    if isinstance(error, NotImplementedError):
        return "x, p, f and g must be all SX or all MX, with g one vector (use vertcat)"
    lines = str(error).strip().splitlines()
    last = max((k for k, line in enumerate(lines) if ".cpp:" in line), default=0)
    return " ".join(lines[last:]).split(".cpp:")[-1].lstrip("0123456789: ")
