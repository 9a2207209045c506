"""From a file's bytes to text, and the TOML and XML in it."""
