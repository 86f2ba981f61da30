"""The HTTP interface. It translates; it holds no arithmetic and no SQL."""
