"""The default solver: global methods in turn, each handing over to full Newton steps."""

from verify.newton.globalised.driver import Outcome, run

__all__ = ["Outcome", "run"]
