"""The command line and the live page."""
