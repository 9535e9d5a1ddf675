"""`python -m srcm_xr` is the `srcm-xr` command."""

from srcm_xr.cli import main

if __name__ == "__main__":
    main()
