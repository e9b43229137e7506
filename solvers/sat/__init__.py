"""The clause-learning model on CP-SAT. It imports neither PuLP nor highspy.

OR-Tools carries its own HiGHS, whose library clashes with highspy's in one process.

May import: the modules of `provers` that run in a child.
"""
