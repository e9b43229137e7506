"""The algorithms. They read no files and print nothing; optopo finds them by entry point."""
