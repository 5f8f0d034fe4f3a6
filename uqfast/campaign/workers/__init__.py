"""Where work items are computed: in threads, or in other processes behind an executor."""
