"""Compares driving times, with delays and without, to those of another router."""

import argparse
from pathlib import Path

import pandas as pd
import splz
from harness import section, table


def ratios(extract: Path, pairs: pd.DataFrame, delays: bool) -> str:
    """Return the median ratio of our time to theirs, and the range of the middle 80%."""
    index = splz.build(splz.read(extract, delays=delays), trees=False)
    found = index.pair_distances(pairs["source"], pairs["target"]) / pairs["seconds"]
    return "{:.2f} ({:.2f} to {:.2f})".format(*found.quantile([0.5, 0.1, 0.9]))


def main() -> None:
    """Run the comparison."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder",
        type=Path,
        help="with NAME.osm.pbf, and osrm/NAME.csv of source, target and seconds",
    )
    folder, rows = parser.parse_args().folder, []
    for path in sorted((folder / "osrm").glob("*.csv")):
        extract, pairs = folder / f"{path.stem}.osm.pbf", pd.read_csv(path)
        rows.append([path.stem, len(pairs), *(ratios(extract, pairs, on) for on in (False, True))])
    if not rows:
        parser.error(f"{folder / 'osrm'} has no CSV file")
    header = ["Extract", "Pairs", "Without delays", "With delays"]
    section("Ratio to OSRM's driving time", table(header, rows))


if __name__ == "__main__":
    main()
