"""Backends that iterate, and their preconditioners."""
