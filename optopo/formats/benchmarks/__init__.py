"""Other tools' network files, a module to each format.

May import: what the formats may; of the formats, `text` and `network`.
"""
