"""The methods of a comparison, packed to travel to a worker and versioned to be resumed.

May import: `optopo.methods`, and nothing else of the harness.
"""
