"""`python -m tscopf`."""

from tscopf.cli import main

if __name__ == "__main__":
    main()
