"""Expressions as text that the parser reads back. Only ``if`` has no such text."""

from collections.abc import Mapping, Sequence

from verify.expression.graph import Node, nodes

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def show(
    top: Node,
    names: Sequence[str],
    keeps_grouping: bool = False,
    parameters: Mapping[str, str] | None = None,
) -> str:
    """If it `keeps_grouping`, the text has the brackets that rebuild the same sums and products.
    `parameters` gives other names to write for theirs."""
    shown: dict[int, tuple[str, int]] = {}

    def at(node: Node, level: int) -> str:
        text, own = shown[id(node)]
        return text if own >= level else f"({text})"

    for node in nodes([top]):
        args = node.args
        match node.op:
            case "num":
                is_atom = node.value >= 0 and node.value.denominator == 1
                text, level = str(node.value), _ATOM if is_atom else _PRODUCT
            case "par" if parameters:
                text, level = parameters.get(node.value, node.value), _ATOM
            case "var" | "par" | "pi":
                text, level = names[node.value] if node.op == "var" else node.value or "pi", _ATOM
            case "root":
                polynomial = " + ".join(f"{c}*x^{k}" for k, c in enumerate(node.value[0]) if c)
                text, level = f"CRootOf({polynomial}, {node.value[1]})", _ATOM
            case "add":
                first, *others = (at(arg, _PRODUCT if keeps_grouping else _SUM) for arg in args)
                signed = [f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in others]
                text, level = first + "".join(signed), _SUM
            case "mul" if args[0].op == "num" and args[0].value == -1:
                text, level = "-" + at(args[1], _PRODUCT), _PRODUCT
            case "mul" if args[1].op == "pow" and shown[id(args[1].args[1])][0] == "-1":
                text, level = f"{at(args[0], _PRODUCT)}/{at(args[1].args[0], _POWER)}", _PRODUCT
            case "mul":
                right = at(args[1], _POWER if keeps_grouping else _PRODUCT)
                text, level = f"{at(args[0], _PRODUCT)}*{right}", _PRODUCT
            case "pow" if shown[id(args[1])][0] == "1/2":
                text, level = f"sqrt({at(args[0], _SUM)})", _ATOM
            case "pow":
                text, level = f"{at(args[0], _ATOM)}^{at(args[1], _ATOM)}", _POWER
            case _:
                text, level = f"{node.op}({', '.join(at(arg, _SUM) for arg in args)})", _ATOM
        shown[id(node)] = text, level
    return shown[id(top)][0]
