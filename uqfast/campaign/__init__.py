"""Running a study: work items, executors, the result file, and the verdicts."""
