"""The commands and their flags. Nothing numerical is imported here."""

import argparse
from typing import Any

from verify.cli.output import FORMATS

_EXIT_STATUS = """exit status:
  0  every required check holds      2  bad input or usage
  1  a required check fails          3  a required check is undecided"""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *unused: Any, **also_unused: Any) -> None:
        from importlib.metadata import version

        print(f"ge-verify {version('ge-verify')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ge-verify",
        description="Decide, with proof, whether a solution of an optimisation, complementarity\n"
        "or equilibrium problem is regular.",
        epilog=_EXIT_STATUS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    parser.set_defaults(files=[], file=None, solution=None)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, module: str = "questions") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.set_defaults(module=module)
        formats = (*FORMATS, "csv") if name == "prices" else FORMATS
        sub.add_argument("--format", choices=formats, help="default: by -o's extension, or text")
        sub.add_argument("-o", "--output", metavar="FILE", help="write the result to a file")
        return sub

    audit = command("audit", "decide the checks at a solution", "audit")
    audit.add_argument(
        "files", nargs="+", metavar="FILE", help=".toml, .nl, .mps, .qps, .lp or .dat-s"
    )
    _add_point(audit)
    _add_radius(audit)
    _add_reading(audit)
    audit.add_argument("--require", metavar="KEY,...", help="the checks that set the exit status")
    audit.add_argument(
        "--proved", action="store_true", help="count numerical evidence as undecided"
    )
    audit.add_argument(
        "--verbose", action="store_true", help="list the ways to a point that were tried"
    )
    _add_certificate(audit)
    _add_time_limit(audit, "per file")
    _add_workers(audit)

    jacobians = command("jacobians", "print T_S or T_uγ face by face, symbolically", "jacobians")
    jacobians.add_argument("file", metavar="FILE")
    _add_point(jacobians)
    jacobians.add_argument("--symbolic", metavar="NAME", help="keep this parameter a symbol")
    jacobians.add_argument("--gamma", metavar="VALUE", help="the γ of T_uγ (default: a symbol)")
    jacobians.add_argument(
        "--max-faces", type=int, default=256, metavar="N", help="list at most N (default 256)"
    )
    _add_time_limit(jacobians)

    solve = command("solve", "solve from the file's [start]")
    solve.add_argument("file", metavar="FILE")
    solve.add_argument(
        "--method", help="one of the paper's algorithms, 1 to 6 (default: globalised)"
    )
    solve.add_argument("--trace", action="store_true", help="show every iteration")
    solve.add_argument("--max-iterations", type=int, metavar="N")
    solve.add_argument("--gamma", metavar="VALUE", help="the γ of methods 4 and 6 (default 1)")
    _add_reading(solve)
    arithmetic = solve.add_mutually_exclusive_group()
    arithmetic.add_argument("--digits", type=int, metavar="N", help="run --method at N digits")
    arithmetic.add_argument("--exact", action="store_true", help="run --method in rationals")

    sensitivity = command(
        "sensitivity", "left and right derivatives of the solution in a parameter"
    )
    sensitivity.add_argument(
        "--wrt", required=True, metavar="NAME", help="a parameter, or an indexed one"
    )
    sensitivity.add_argument("file", metavar="FILE")
    _add_point(sensitivity)
    _add_radius(sensitivity)
    _add_reading(sensitivity)
    _add_certificate(sensitivity)
    _add_time_limit(sensitivity)

    prices = command("prices", "the range of each constraint's shadow price")
    prices.add_argument("--only", metavar="NAME,...", help="price only these constraints")
    prices.add_argument("file", metavar="FILE")
    _add_point(prices)
    _add_radius(prices)
    _add_reading(prices)
    _add_certificate(prices)
    _add_time_limit(prices)

    claims = command("claims", "test the paper's results on random instances", "claims")
    claims.add_argument("--examples", type=int, default=100, metavar="N", help="per claim (100)")
    claims.add_argument("--main-examples", type=int, metavar="N", help="for the two main claims")
    claims.add_argument("--seed", type=int, default=0, metavar="N")
    claims.add_argument("--only", metavar="ID,...", help="run only these claims")
    claims.add_argument(
        "--save", metavar="FOLDER", help="also write the report and its counterexamples there"
    )
    _add_workers(claims)

    check = command("check", "recheck a certificate", "check")
    check.add_argument("file", metavar="CERTIFICATE")
    _add_time_limit(check)
    return parser


def _add_certificate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--certificate", metavar="FILE", help="also write a certificate for 'check'"
    )


def _add_point(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--solution", metavar="FILE", help="the point: .sol, .json, .npy, .csv or name-value text"
    )


def _add_radius(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--radius",
        type=float,
        default=1e-2,
        metavar="R",
        help="how far from the point to look, relative to 1 + its ∞-norm (default 1e-2)",
    )


def _add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--integers",
        choices=("fix", "relax"),
        default="fix",
        help="hold integer variables at the point's values (the default), or let them be fractions",
    )
    parser.add_argument(
        "--mpec",
        action="store_true",
        help="read products of nonnegative factors that are bounded by zero as complementarity",
    )


def _add_time_limit(parser: argparse.ArgumentParser, scope: str = "in all") -> None:
    parser.add_argument(
        "--time-limit", type=float, default=60, metavar="S", help=f"seconds {scope} (default 60)"
    )


def _add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="worker processes")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
