"""What a file leaves open and the import options settle: candidate links, capacities, traffic.

May import: `formats.network` and `formats.text`.
"""
