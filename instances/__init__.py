"""The bundled benchmark suites and their best known plans: data only."""
