"""Recognise a model on another processor, where computed numbers differ in their last digits.

No digest can do that, since any rounding has edges. So a model's real numbers are kept beside the
digest of all the rest, and are compared with a tolerance.
"""

import hashlib
from typing import Any

import numpy as np

from epigraph.model import Model, People, digest, is_law, law_content

TOLERANCE = 1e-9
"""Numbers that differ by a smaller share are the same. Calibration is good to about 1e-13."""

_MOST_LISTED = 16
"""Longer arrays are condensed, so that the record stays small."""
_CHUNK = 2**18
"""How many numbers are condensed at a time, to bound the memory for their weights."""


def identity(model: Model) -> dict[str, Any]:
    """What a sweep's folder keeps of a model: `model`, a digest, and `logs`, its numbers.

    They are kept as logarithms, so that an absolute tolerance on them is a relative one.
    """
    logs: list[float] = []

    def stand_in(part: Any) -> str | None:
        """The text that the digest takes for a part of the model; None for the part itself."""
        if isinstance(part, People):
            return part.fingerprint
        if is_law(part):
            return digest(law_content(part), stand_in)
        if not (isinstance(part, float | np.ndarray) and np.asarray(part).dtype.kind == "f"):
            return None
        values = np.ravel(part)
        has_log = np.isfinite(values) & (values != 0)
        logs.extend(_condensed(np.log(np.abs(values[has_log]))))
        # The digest takes what the logarithms leave out: ±2 stands for a finite number, ±1 for
        # infinity, and 0 for 0 or NaN.
        signs = np.sign(np.nan_to_num(values)).astype(np.int8) * (1 + has_log.view(np.int8))
        return f"{np.shape(part)}{hashlib.sha256(signs.tobytes()).hexdigest()}"

    return {"model": digest(model, stand_in), "logs": logs}


def _condensed(values: np.ndarray) -> list[float]:
    """A few values as they are; many as two sums with fixed, irregular weights."""
    if values.size <= _MOST_LISTED:
        return values.tolist()
    bits = np.random.PCG64(0)  # NumPy promises never to change these bits
    sums = np.zeros(2)
    for chunk in np.array_split(values, 1 + values.size // _CHUNK):
        # Each 64 bits give two weights from −1 to 1, whatever the machine's byte order.
        weights = bits.random_raw(chunk.size).astype("<u8").view("<i4").reshape(-1, 2) / 2**31
        sums += chunk @ weights
    return (sums / np.sqrt(values.size)).tolist()


def same_model(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two results of `identity` are of one model."""
    alike = first["model"] == second["model"] and len(first["logs"]) == len(second["logs"])
    return alike and np.allclose(first["logs"], second["logs"], rtol=0, atol=TOLERANCE)
