"""The hot loops: in C where it was compiled, and otherwise their Python definitions.

Both give the same bytes. Kernels work on plain buffers, so that the C ones need no NumPy.
"""

import importlib
import os
import warnings
from types import ModuleType
from typing import TYPE_CHECKING

_PATHS = ("avx512", "avx2", "neon", "portable")  # the fastest first
_KNOWN_ANSWER = 0x593D5380DB389714  # of native/self_check.c


def _load_native() -> ModuleType | None:
    """With the first path that this processor has and that gives the known answer."""
    wanted = os.environ.get("DISTINCTLY_KERNELS")
    if wanted == "python":
        return None
    try:
        module = importlib.import_module("sketches.kernels._native")
    except ImportError:
        module = None
    paths = [path for path in _PATHS if module and module.use_vectors(path)]
    if wanted in paths:
        paths = paths[paths.index(wanted) :]
    elif wanted:
        warnings.warn(
            f"DISTINCTLY_KERNELS={wanted} is not available here, so it is ignored; "
            "the kernels are python, portable, avx2, avx512 and neon",
            stacklevel=2,
        )
    for path in paths:
        if module and module.use_vectors(path) and module.self_check() == _KNOWN_ANSWER:
            return module
        warnings.warn(
            f"the {path} kernels fail their self-check on this machine, so slower ones are used. "
            "Please report this, with the processor and the compiler.",
            RuntimeWarning,
            stacklevel=2,
        )
    return None


native = _load_native()

if TYPE_CHECKING or native is None:
    from sketches.kernels.definitions.cells import decode_cells, encode_cells
    from sketches.kernels.definitions.coder import decode_symbols, encode_symbols
    from sketches.kernels.definitions.columns import column_keys, column_labels, present_keys
    from sketches.kernels.definitions.fields import evaluate_polynomial
    from sketches.kernels.definitions.intake import Intake, speed_up_add
    from sketches.kernels.definitions.json_fields import find_fields
    from sketches.kernels.definitions.keys import (
        drop_missing,
        fill_missing,
        fold_field,
        fold_lists,
        object_keys,
        text_key,
    )
    from sketches.kernels.definitions.likelihood import fit_count
    from sketches.kernels.definitions.listing import (
        Numbering,
        csv_lines,
        decode_labels,
        order_by,
        rows_among,
        running_sums,
        sort_labels,
        take,
        take_labels,
    )
    from sketches.kernels.definitions.log_lines import split_lines
    from sketches.kernels.definitions.pages import find_texts, read_codes, spread_codes
    from sketches.kernels.definitions.parsing import parse_doubles, parse_instants, parse_integers
    from sketches.kernels.definitions.rarest_cells import add_rarest, first_distinct, unite_rarest
    from sketches.kernels.definitions.rice import decode_rice, encode_rice
    from sketches.kernels.definitions.scanner import scan_text
    from sketches.kernels.definitions.store import Store
    from sketches.kernels.definitions.tables import (
        count_symbols,
        merge_levels,
        unhash,
        unite_hashes,
        update_bitmaps,
        update_levels,
    )
else:
    from sketches.kernels._native import *  # noqa: F403

__all__ = [
    "Intake",
    "Numbering",
    "Store",
    "add_rarest",
    "backend",
    "column_keys",
    "column_labels",
    "count_symbols",
    "csv_lines",
    "decode_cells",
    "decode_labels",
    "decode_rice",
    "decode_symbols",
    "drop_missing",
    "encode_cells",
    "encode_rice",
    "encode_symbols",
    "evaluate_polynomial",
    "fill_missing",
    "find_fields",
    "find_texts",
    "first_distinct",
    "fit_count",
    "fold_field",
    "fold_lists",
    "merge_levels",
    "object_keys",
    "order_by",
    "parse_doubles",
    "parse_instants",
    "parse_integers",
    "present_keys",
    "read_codes",
    "rows_among",
    "running_sums",
    "scan_text",
    "sort_labels",
    "speed_up_add",
    "split_lines",
    "spread_codes",
    "take",
    "take_labels",
    "text_key",
    "unhash",
    "unite_hashes",
    "unite_rarest",
    "update_bitmaps",
    "update_levels",
]


def backend() -> str:
    """Which kernels are active: "python", or "C" with the vector instructions in use.

    Example:
        >>> sketches.backend().startswith(("C (", "python"))
        True
    """
    return f"C ({native.vectors_in_use()})" if native else "python"
