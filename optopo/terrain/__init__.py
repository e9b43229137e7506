"""Lines of sight over a surface model. Lengths and heights are in metres.

May import: support and errors.
"""
