"""What a table may mean. A reading has `MEANING`, `FORMAT`, `fit` and `read`."""
