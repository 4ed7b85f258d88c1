"""What the ablation tries for each constant of `lvggm.selection.tuning`."""

#: A single value switches the constant's rule off. Two lie below and above the present one.
TRIALS: dict[str, tuple[float, ...]] = {
    "MODEL_HOLDS": (1e9,),
    "SALIENT": (9.0,),
    "STRONG": (0.0,),
    "FEW": (0,),
    "VIF": (0.0,),
    "CLEAR": (0.0,),
    "STRAY": (0.0,),
    "FAINT": (0.0,),
    "RIDGE": (4.0, 7.5),
    "RESOLUTION": (1.15, 1.42),
    "ALIKE": (1.0,),
    "CLOSE": (1.0,),
    "BEYOND_TREE": (0.0,),
    "ONE_ROW": (9.0,),
    "REACH": (0.0,),
    "PROMISE": (1e9,),
    "LAG": (0.0,),
    "CONTRAST": (0.0,),
    "FINEST": (0.0,),
}
