"""The types that the public calls and results share. They are quoted, so that this loads no library."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import os
    from collections.abc import Hashable, Iterable, Mapping, Sequence

    import jax
    import numpy as np
    import pandas as pd
    import polars as pl
    import pyarrow as pa
    from numpy.typing import ArrayLike

# Arguments

# One series, a 2-D array (series, time) or a list of series. None and NaN are gaps.
Arrays: TypeAlias = "ArrayLike | Sequence[ArrayLike | None]"
Data: TypeAlias = "Arrays | pd.DataFrame | pl.DataFrame | pd.Series | pl.Series | pl.LazyFrame | pa.Table"
Columns: TypeAlias = "Hashable | Sequence[Hashable]"  # a column's name, or several
Regressors: TypeAlias = "Data | str | Sequence[str]"  # their values, or the names of their columns
Order: TypeAlias = "Sequence[int] | np.ndarray"  # (p, d, q), or (P, D, Q, period)
SeasonalOrder: TypeAlias = "Order | Sequence[Order]"  # of one season, or of each of several
Orders: TypeAlias = "int | Iterable[int]"  # the values that one of p, d, q, P, D and Q may take
Counts: TypeAlias = "int | Sequence[int] | np.ndarray"  # one whole number, or one for each
Levels: TypeAlias = "float | Sequence[float] | set[float] | np.ndarray | None"  # percentages
# (lower, upper): each None, a number, or one for each series
Limits: TypeAlias = "Sequence[ArrayLike | None] | np.ndarray | None"
Seasons: TypeAlias = "float | Sequence[float] | np.ndarray"  # the steps in a season, or in each of several
Holidays: TypeAlias = "str | pd.DataFrame | pl.DataFrame | Mapping[Any, str] | None"
Transform: TypeAlias = "str | float | None"
Fixed: TypeAlias = "Mapping[str, ArrayLike] | ArrayLike"
Devices: TypeAlias = "str | jax.Device | Sequence[jax.Device] | None"
Path: TypeAlias = "str | os.PathLike[str]"
# A position, an id, or a slice, list or mask of series.
Key: TypeAlias = "Hashable | slice | Sequence[Hashable] | np.ndarray"

# Results: a plain value for one series, and an array with an entry for each series of a panel

Floats: TypeAlias = "float | np.ndarray"
Ints: TypeAlias = "int | np.ndarray"
Flags: TypeAlias = "bool | np.ndarray"
Words: TypeAlias = "str | np.ndarray"
# pandas, or polars if the data came so. Naming both would make a checker refuse the methods of either.
Frame: TypeAlias = "pd.DataFrame | Any"
# Values in time, laid out as the input was: one array, a matrix (series, time) or a list of arrays.
Aligned: TypeAlias = "np.ndarray | list[np.ndarray]"
