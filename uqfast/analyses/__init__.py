"""The analysis types, a folder each, and their methods, a file each."""
