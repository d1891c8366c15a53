"""``python -m pfopt``."""

from pfopt.cli import main

if __name__ == "__main__":
    main()
