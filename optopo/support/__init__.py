"""Small tools that know nothing of networks: numbers, files, processes, clocks and the terminal.

May import: `optopo.errors`.
"""
