"""Units, ports, streams and the assembler."""
