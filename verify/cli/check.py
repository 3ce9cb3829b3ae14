"""``ge-verify check``"""

from argparse import Namespace

from verify.certificate.checking import check
from verify.cli import output

_EXIT = {"accepted": output.HOLDS, "rejected": output.FAILS, "incomplete": output.UNDECIDED}


def run(arguments: Namespace, out: output.Output) -> int:
    outcome = check(arguments.file, time_limit=arguments.time_limit)
    out.emit([outcome])
    return _EXIT[outcome.status]
