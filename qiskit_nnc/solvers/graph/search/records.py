"""Rows with named fields, which kernels can change.

A *record* is one element of a NumPy structured array. In a kernel, ``node = nodes[depth]`` refers to the element and
does not copy it, so ``node.budget += 1`` changes the array. In Python, ``nodes["budget"]`` is that field of all rows.
"""

from typing import Any, TypeAlias, get_type_hints

import numpy as np
from numpy.typing import NDArray

Records: TypeAlias = NDArray[Any]
"""An array of records."""


def record_dtype(declaration: type, integer: type[np.integer] = np.int64) -> np.dtype:
    """Make the dtype with the fields that a class annotates, each as ``int`` or ``bool``.

    The class only documents the fields and serves in type annotations. It is never instantiated.
    """
    stored_as = {int: integer, bool: np.bool_}
    fields = [(name, stored_as[kind]) for name, kind in get_type_hints(declaration).items()]
    return np.dtype(fields, align=True)
