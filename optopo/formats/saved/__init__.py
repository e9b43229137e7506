"""optopo's own files: instances, plans, suite files, and the suites that are bundled.

May import: `formats.text`, and the options of `formats.completing`.
"""
