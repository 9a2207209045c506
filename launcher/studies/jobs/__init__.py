"""What every study stands on: its folder, and its runs as jobs for workers."""
