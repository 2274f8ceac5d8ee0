"""Makes `python -m splz` the same as `splz`."""

from splz.cli import main

if __name__ == "__main__":
    main(prog_name="splz")
