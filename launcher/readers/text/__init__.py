"""From a file's bytes to text, rows, numbers and names. Nothing here knows what they mean."""
