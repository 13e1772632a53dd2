"""`python -m farmkm` is the command `farmkm`."""

from farmkm.cli import main

if __name__ == "__main__":
    main()
