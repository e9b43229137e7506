"""Upper bounds on throughput, from cheap ones for any size to tight ones for small networks."""
