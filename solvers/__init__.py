"""The algorithms. They read no files and print nothing; optopo finds them by entry point.

May import: the model, `optopo.solving` and `optopo.support`. They print nothing and read no files.
"""
