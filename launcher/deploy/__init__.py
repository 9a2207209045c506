"""Files that start the nodes elsewhere: in containers, or over a Slurm allocation."""
