"""Tables of observed counts, made into events and the people at risk of them."""
