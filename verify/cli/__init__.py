"""The ``ge-verify`` command. The module of a subcommand is imported only when it is run."""

import sys
from collections.abc import Sequence
from importlib import import_module

from verify.cli.arguments import build_parser
from verify.cli.output import BAD_INPUT, UNDECIDED, Output, complain
from verify.errors import InputError
from verify.parallel.clock import Stopped
from verify.parallel.memory import is_lack_of_memory

_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    # Exact results can have more digits than Python prints by default.
    sys.set_int_max_str_digits(0)
    if argv is None:
        import_module("verify.parallel.worker").allow_fork()
    try:
        out = Output(arguments)
        status: int = import_module(f"verify.cli.{arguments.module}").run(arguments, out)
    except InputError as error:
        complain(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except Stopped as stop:
        complain(str(stop))
        return UNDECIDED
    except Exception as error:
        if not is_lack_of_memory(error):
            raise
        complain("memory ran out")
        return UNDECIDED
    return status
