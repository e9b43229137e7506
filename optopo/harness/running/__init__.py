"""Where tasks run: in local worker processes, or on a Dask cluster.

May import: `harness.finished_runs`, `harness.tasks` and `harness.entrants`.
"""
