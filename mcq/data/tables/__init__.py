"""From rows of cells to dated series: the shape, the names, the dates and the values."""
