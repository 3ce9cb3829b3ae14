"""Five models, each healthy or with one planted mistake, on which diagnoses are judged."""

from . import control, dispatch, kinetics, portfolio, process
from .case import MISTAKES

__all__ = ["MISTAKES", "MODELS"]

MODELS = {
    "process": process,
    "dispatch": dispatch,
    "portfolio": portfolio,
    "control": control,
    "kinetics": kinetics,
}
