"""Side-by-side measurements. `python -m benchmarks NAME...` runs some, `make bench` all."""
