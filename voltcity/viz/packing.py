"""Columns of numbers, small enough to embed in a page. page/basics.js unpacks them."""

import base64
import zlib
from typing import Any

import numpy as np

MISSING = -999_999
"""The number of steps that stands for NaN."""


def pack(values: Any, step: float = 1, *, delta: bool = False) -> dict[str, Any]:
    """Round to whole `step`s and compress. `delta` suits a column in which neighbours are close."""
    whole = np.asarray(values)
    missing = MISSING if whole.dtype.kind == "f" and np.isnan(whole).any() else None
    if whole.dtype.kind == "f" or step != 1:
        whole = np.nan_to_num(np.round(whole / step), nan=MISSING)
    whole = whole.astype(np.int64)
    if delta:
        whole = np.diff(whole, prepend=0)
    # With the sign in the lowest bit and each byte in a plane of its own, the high planes are nearly empty.
    folded = ((whole << 1) ^ (whole >> 63)).astype("<u8")
    width = max((int(folded.max(initial=0)).bit_length() + 7) // 8, 1)
    planes = folded.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    squeezer = zlib.compressobj(strategy=zlib.Z_RLE)
    packed = base64.b64encode(squeezer.compress(planes) + squeezer.flush()).decode()
    return {"packed": packed, "width": width, "step": step, "delta": delta, "missing": missing}
