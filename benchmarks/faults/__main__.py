import sys

from benchmarks.faults import main

if __name__ == "__main__":
    main(range(int(sys.argv[1]), int(sys.argv[-1]) + 1) if sys.argv[1:] else range(1000))
