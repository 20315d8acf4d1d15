"""From rows of cells to streams, whatever the format: finding the data, its time, its series and its measurements."""
