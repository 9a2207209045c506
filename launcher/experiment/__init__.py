"""From a topology and flags to an experiment that is checked and ready to run."""
