"""A run's life: request -> arrays -> engine -> stored result."""
