"""What replaces the cells before they are correlated."""
