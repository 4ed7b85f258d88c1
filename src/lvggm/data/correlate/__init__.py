"""From rows to correlations, and to what each is worth."""
