"""Cutting a series into blocks that are long enough to be nearly independent."""

from dataclasses import replace

import numpy as np

from lvggm._types import Floats
from lvggm.data.remarks import Remarks
from lvggm.data.scheme import Scheme

_LEAST_BLOCKS = 10
_BIAS = 0.05  # The share of a correlation's variance that the blocks' borders may hide.
_MOST_COLUMNS = 64


def in_blocks(scheme: Scheme, rows: Floats, remarks: Remarks) -> Scheme:
    """The scheme with blocks as its clusters.

    By Bartlett's formula, a correlation's variance sums the squared autocorrelations. Blocks of b
    rows miss the share k / b of lag k, so b follows from the mean lag.
    """
    n = len(rows)
    some = rows[:, :: 1 + rows.shape[1] // _MOST_COLUMNS]
    standard = np.nan_to_num((some - np.nanmean(some, axis=0)) / np.nanstd(some, axis=0))
    power = np.square(np.abs(np.fft.rfft(standard, 2 * n, axis=0))).sum(axis=1)
    lagged = np.fft.irfft(power)[: max(2, n // 4)]
    squares = np.square(lagged[1:] / lagged[0])
    squares = squares[np.logical_and.accumulate(squares > 1 / n)]  # Until they sink into noise.
    mean_lag = 2 * (1 + np.arange(len(squares))) @ squares / (1 + 2 * squares.sum())
    # Volatility persists where the values do not, so no block is very short.
    count = min(n, max(_LEAST_BLOCKS, int(n / max(mean_lag / _BIAS, np.sqrt(n) / 2))))
    if (hidden := mean_lag * count / n) > 4 * _BIAS:
        remarks.warn(
            "Rows stay alike for so long that the series holds few independent stretches, so false "
            "edges and narrow intervals remain likely."
        )
    return replace(scheme, clusters=np.arange(n) * count // n, hidden=min(hidden, 0.5))
