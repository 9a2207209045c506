"""From the rows of rewards to a choice, for `choose` and for `timed`."""
