"""Readers and writers, a module to each file format."""
