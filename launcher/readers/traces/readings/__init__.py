"""What the rows of a link trace may mean. A reading has `MEANING`, `fit` and `read`."""
