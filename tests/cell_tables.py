"""The benchmark's simulated cells."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.cells import recovery, simulated_cells

__all__ = ["recovery", "simulated_cells"]
