"""Speed and memory, each beside a baseline. `make benchmark ARGS=aargau` runs one."""
