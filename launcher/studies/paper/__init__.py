"""`reproduce`: the paper's figures, beside its published values."""
