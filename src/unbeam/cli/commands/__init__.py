"""One module per command. Each imports its work inside `command`, to keep `--help` quick."""
