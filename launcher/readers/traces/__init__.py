"""What a file measures on its links: values for each row, and their times."""
