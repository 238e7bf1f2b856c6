"""The unit operations, one to a file."""
