"""Calculations that go from the tables of a request to a response, and store nothing."""
