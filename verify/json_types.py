"""Results in the types that JSON has."""

import math
from typing import Any

FORMAT = 1


def as_json(value: Any) -> Any:
    """A copy in JSON's types, which have no infinity."""
    if isinstance(value, dict):
        return {key: as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(entry) for entry in value]
    if hasattr(value, "to_dict"):
        return value.to_dict()
    return None if isinstance(value, float) and not math.isfinite(value) else value
