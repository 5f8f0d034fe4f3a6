"""The study: its schema, the readers of its files, and the problems that it poses."""
