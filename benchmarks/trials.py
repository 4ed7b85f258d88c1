"""What the ablation tries for each constant of `lvggm.selection.tuning`."""

#: The value that switches the constant's rule off, a lower one and a higher one. None is not tried.
TRIALS: dict[str, tuple[object, object, object]] = {
    "MODEL_HOLDS": (1e9, None, None),
    "SALIENT": (9.0, None, None),
    "STRONG": (0.0, None, None),
    "FEW": (0, None, None),
    "VIF": (0.0, None, None),
    "CLEAR": (0.0, None, None),
    "STRAY": (0.0, None, None),
    "FAINT": (0.0, None, 0.1),
    "RIDGE": (None, 4.0, 7.5),
    "RESOLUTION": (None, 1.15, 1.42),
    "ALIKE": (1.0, 0.85, None),
    "CLOSE": (1.0, 0.65, None),
    "BEYOND_TREE": (0.0, None, 0.03),
    "ONE_ROW": (9.0, None, None),
    "REACH": (0.0, None, None),
    "PROMISE": (1e9, None, None),
    "LAG": (0.0, None, None),
    "CONTRAST": (0.0, None, 0.5),
    "FINEST": (0.0, None, 5.0),
}
