"""The result file. Its layout is described in docs/result-file.md."""
