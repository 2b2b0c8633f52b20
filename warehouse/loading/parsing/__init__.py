"""From a grid of cells to typed rows."""
