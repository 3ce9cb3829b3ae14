"""Functions that users may call, beyond the graph's own. Each is evaluated through its formula."""

from collections.abc import Mapping, Sequence

from flint import fmpq

from verify.errors import InputError, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.scalars.number import sign


class Definition:
    """Calling a definition checks its arguments and gives the node.

    It takes `arity` arguments, or any number if that is None, and then one positive constant for
    each of `settings`. One that `is_smooth` has no kinks to lift.
    """

    name: str
    arity: int | None = 1
    settings: tuple[str, ...] = ()
    is_smooth = False

    def formula(self, *args: Node) -> Node:
        """The function in the graph's own operations."""
        raise NotImplementedError

    def __call__(self, *args: Node) -> Node:
        count = len(self.settings)
        if self.arity is not None and len(args) != self.arity + count:
            raise InputError(
                f"'{self.name}' takes {self.arity + count} argument(s), not {len(args)}"
            )
        for letter, value in zip(self.settings, args[len(args) - count :]):
            if value.degree:
                raise InputError(f"{self._setting(letter)} must be a constant")
        return self.node(args)

    def node(self, args: Sequence[Node]) -> Node:
        """A setting may vary here, since a sensitivity makes its parameter an unknown."""
        for letter, value in zip(self.settings, args[len(args) - len(self.settings) :]):
            try:
                if not value.degree and sign(constant_value(value)) <= 0:
                    raise InputError(f"{self._setting(letter)} must be positive")
            except Undecided:
                raise InputError(f"{self._setting(letter)} cannot be told from zero") from None
        if self.name in graph.KINKED:
            return graph.call(self.name, *args)
        degree = graph.NONLINEAR if any(arg.degree for arg in args) else 0
        defined = graph.Defined(self.node, self.formula(*args), self.is_smooth)
        return Node(self.name, tuple(args), defined, degree)

    def _setting(self, letter: str) -> str:
        return f"the {letter} of {self.name}(t, {', '.join(self.settings)})"


Definitions = Mapping[str, Definition]


def number(what: str, node: Node) -> fmpq:
    if node.op != "num":
        raise InputError(f"{what} must be a rational number, and not a parameter")
    return node.value


def halves(name: str, args: Sequence[Node]) -> tuple[Sequence[Node], Sequence[Node]]:
    if not args or len(args) % 2:
        raise InputError(f"{name} takes entries, and then as many weights")
    return args[: len(args) // 2], args[len(args) // 2 :]
