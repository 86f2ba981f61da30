"""Files and JSON <-> tidy frames <-> labelled arrays."""
