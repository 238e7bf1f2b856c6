"""Controllers and instruments, one to a file."""
