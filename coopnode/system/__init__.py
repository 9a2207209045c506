"""All that depends on the operating system. No file outside this package knows the platform."""
