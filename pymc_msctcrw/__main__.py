"""`python -m pymc_msctcrw` is `msctcrw`."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
