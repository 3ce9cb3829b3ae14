"""The segments of an `.nl` file, which may come in any order."""

from collections.abc import Callable, Iterator

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.formats.assembly import Bounds, outside
from verify.formats.nl.expressions import Expressions
from verify.formats.nl.header import Header
from verify.formats.nl.streams import Stream
from verify.linear.sparse import Vector
from verify.model.scope import located
from verify.walk import postorder

_OF_VARIABLES, _IS_REAL = 0, 4


class Segments:
    """What the file holds, by index. Nothing is allocated on the header's word alone."""

    def __init__(self, header: Header, stream: Stream) -> None:
        self.header, self._stream = header, stream
        self.C: dict[int, Node] = {}
        self.O: dict[int, Node] = {}
        self.J: dict[int, Vector] = {}
        self.G: dict[int, Vector] = {}
        self.maximised: set[int] = set()
        self.start: Vector = {}
        self.ranges: list[Bounds] = []
        self.bounds: list[Bounds] = []
        # For a complementarity row: its variable, and flags for that one's finite bounds.
        self.partners: dict[int, tuple[int, int]] = {}
        # The values of the variables' suffixes that state SOS constraints.
        self.suffixes: dict[str, dict[int, float]] = {}
        self._nodes: dict[int, Node] = {}
        # Stand-ins for defined variables that are used before their segment.
        self._early: dict[int, Node] = {}
        self._known_bounds: dict[object, Bounds] = {}
        self._seen: set[str] = set()
        self._expressions = Expressions(stream, self._variable)
        with located(lambda: stream.place):
            while not stream.at_end():
                self._segment(stream.letter())
            self._require_complete()
            if self._early:
                self._link()

    def _segment(self, letter: str) -> None:
        stream, header = self._stream, self.header
        match letter:
            case "C":
                i = self._new(letter, header.rows, "constraint")
                self.C[i] = self._expressions.read()
            case "O":
                i = self._new(letter, header.objectives, "objective")
                if (sense := stream.integer()) not in (0, 1):
                    raise InputError(f"the objective's sense is {sense}, not 0 or 1")
                if sense:
                    self.maximised.add(i)
                self.O[i] = self._expressions.read()
            case "J":
                i = self._new(letter, header.rows, "constraint")
                self.J[i] = self._vector(header.variables, "variable")
            case "G":
                i = self._new(letter, header.objectives, "objective")
                self.G[i] = self._vector(header.variables, "variable")
            case "V":
                self._define()
            case "x":
                self.start |= self._vector(header.variables, "variable")
            case "d":
                self._skip(stream.count(), stream.integer, stream.real)
            case "k" | "K":
                self._skip(stream.count(), stream.integer)
            case "r":
                self._once(letter)
                self.ranges = [self._range(i) for i in range(header.rows)]
            case "b":
                self._once(letter)
                self.bounds = [
                    stream.token(self._known_bounds, self._box) for _ in range(header.variables)
                ]
            case "S":
                self._suffix()
            case "F":
                for _ in range(3):
                    stream.integer()
                raise outside(f"the model uses the imported function '{stream.word()}'")
            case "L":
                raise outside("the model has a logical constraint")
            case _:
                raise InputError(f"expected the start of a segment, not {letter!r}")

    def _once(self, segment: str) -> None:
        if segment in self._seen:
            raise InputError(f"the segment {segment} appears twice")
        self._seen.add(segment)

    def _new(self, letter: str, size: int, what: str) -> int:
        i = self._stream.index(size, what)
        self._once(f"{letter}{i}")
        return i

    def _records(self, count: int) -> Iterator[None]:
        for _ in range(count):
            self._stream.begin()
            yield

    def _skip(self, count: int, *fields: Callable[[], object]) -> None:
        for _ in self._records(count):
            for read in fields:
                read()

    def _vector(self, size: int, what: str) -> Vector:
        stream = self._stream
        if vector := stream.entries(count := stream.count(), size):
            return vector
        vector = {}
        for _ in range(count):
            stream.begin()
            i = stream.index(size, what)
            if i in vector:
                raise InputError(f"{what} {i} appears twice in one segment")
            vector[i] = stream.number()
        return vector

    def _variable(self) -> Node:
        i = self._stream.index(self.header.variables + self.header.defined, "variable")
        if i not in self._nodes:
            if i >= self.header.variables:
                return self._early.setdefault(i, Node("defined", (), i, graph.NONLINEAR))
            self._nodes[i] = graph.var(i)
        return self._nodes[i]

    def _define(self) -> None:
        stream, header = self._stream, self.header
        i = self._new("V", header.variables + header.defined, "variable")
        if i < header.variables:
            raise InputError(f"defined variables are numbered from {header.variables}, not {i}")
        count, _ = stream.count(), stream.integer()
        terms = [self._variable() * stream.number() for _ in self._records(count)]
        self._nodes[i] = graph.add([*terms, self._expressions.read()])

    def _link(self) -> None:
        """Put the definitions in place of their stand-ins."""
        if missing := self._early.keys() - self._nodes.keys():
            raise InputError(f"the file ends without the defined variable {min(missing)}")

        def below(node: Node) -> tuple[Node, ...]:
            return (self._nodes[node.value],) if node.op == "defined" else node.args

        linked: dict[int, Node] = {}
        for node in postorder([*self.C.values(), *self.O.values()], below):
            if any(id(arg) not in linked for arg in below(node)):
                raise InputError("a defined variable depends on itself")
            args = [linked[id(arg)] for arg in below(node)]
            linked[id(node)] = args[0] if node.op == "defined" else graph.rebuild(node, args)
        self.C, self.O = ({i: linked[id(e)] for i, e in part.items()} for part in (self.C, self.O))

    def _range(self, row: int) -> Bounds:
        stream = self._stream
        if (code := stream.letter()) != "5":
            return self._bounds(code)
        flags, partner = stream.integer(), stream.integer()
        if not 1 <= partner <= self.header.variables:
            raise InputError(f"there is no variable {partner}, counted from one, to complement")
        self.partners[row] = partner - 1, flags
        return None, None

    def _box(self) -> Bounds:
        return self._bounds(self._stream.letter())

    def _bounds(self, code: str) -> Bounds:
        if code == "4":
            value = graph.num(self._stream.number())
            return value, value
        if code not in "0123":
            raise InputError(f"expected the code of a bound, not {code!r}")
        lower = self._stream.bound(-1) if code in "02" else None
        upper = self._stream.bound(1) if code in "01" else None
        if lower is not None and upper is not None and lower > upper:
            raise InputError("the lower bound exceeds the upper bound")
        return (
            None if lower is None else graph.num(lower),
            None if upper is None else graph.num(upper),
        )

    def _suffix(self) -> None:
        stream = self._stream
        kind, count, name = stream.integer(), stream.count(), stream.word()
        for _ in self._records(count):
            i = stream.integer()
            value = stream.real("n" if kind & _IS_REAL else "l")
            if name == "sos" and value:
                raise outside(
                    "AMPL has linearised a piecewise term (the suffix 'sos'), as it does unless "
                    "the option pl_linearize is 0"
                )
            if name in ("sosno", "ref") and kind & ~_IS_REAL == _OF_VARIABLES:
                self.suffixes.setdefault(name, {})[i] = float(value)

    def _require_complete(self) -> None:
        header = self.header
        for what, found, declared in (
            ("constraint expressions (C)", len(self.C), header.rows),
            ("objectives (O)", len(self.O), header.objectives),
            ("constraint ranges (r)", len(self.ranges), header.rows),
            ("variable bounds (b)", len(self.bounds), header.variables),
            ("Jacobian entries (J)", sum(map(len, self.J.values())), header.jacobian_entries),
            ("gradient entries (G)", sum(map(len, self.G.values())), header.gradient_entries),
            ("complementarity rows", len(self.partners), header.pairs or len(self.partners)),
        ):
            if found != declared:
                raise InputError(
                    f"the file ends with {found:,} {what} where the header declares {declared:,}; "
                    "it is truncated or inconsistent"
                )
