"""Cohorta, a service that projects populations. Its Python modules are internal."""

__version__ = "0.1.0"
