"""What the ablation tries for each constant of `lvggm.selection.tuning`."""

#: The value that switches the constant's rule off, a lower one and a higher one. None is not tried.
TRIALS: dict[str, tuple[object, object, object]] = {}
