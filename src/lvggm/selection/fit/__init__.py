"""One graph: its likelihood, its optimiser, the moves that add and drop, and the criterion."""
