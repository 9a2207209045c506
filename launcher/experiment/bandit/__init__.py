"""The arms: where rewards come from, their true means, and the priors over them."""
