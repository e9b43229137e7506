"""Other tools' network files, a module to each format.

May import: `formats.network` and `formats.text`.
"""
