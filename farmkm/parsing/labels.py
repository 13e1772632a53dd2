"""Columns of ids, tags and statuses, which hold few texts many times over."""

import numpy as np
import pyarrow as pa


def distinct_texts(column: pa.Array) -> tuple[list[str], np.ndarray]:
    """The distinct cells as text, with '' for an empty one, and which of them each row has."""
    encoded = column.dictionary_encode(null_encoding="encode")
    if pa.types.is_floating(column.type):
        texts = ["" if n is None or n != n else f"{n:.15g}" for n in encoded.dictionary.to_pylist()]
    else:
        texts = encoded.dictionary.cast(pa.string()).fill_null("").to_pylist()
    return texts, encoded.indices.to_numpy()
