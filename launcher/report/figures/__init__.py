"""The plots of a run, drawn with matplotlib."""
