"""Do 50,000 lines of sight over 20,000 by 20,000 cells take under a minute and under 2 GB?

Writes a compressed surface model of hills and buildings in cells of 1 m, and a table of sites with
a range that gives at least 50,000 pairs. It times `optopo convert` on them in a process of its own,
and exits with 1 if that misses either target. The files take about 1 GB in the temporary folder.
"""

import argparse
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin
from scipy.spatial.distance import pdist

CELLS, PAIRS, SECONDS, BYTES = 20_000, 50_000, 60, 2e9
GRID, WEST, NORTH = "EPSG:32631", 600_000, 5_800_000
PLOT, BAND = 20, 1280  # the side of a building, and the rows written at a time


def write_surface(path: Path, *, striped: bool) -> None:
    random = np.random.default_rng(0)
    layout = {"driver": "GTiff", "count": 1, "dtype": "float32", "nodata": -9999}
    layout |= {"width": CELLS, "height": CELLS, "tiled": not striped}
    layout |= {"compress": "deflate", "zlevel": 1, "predictor": 3}
    place = {"crs": GRID, "transform": from_origin(WEST, NORTH, 1, 1)}
    with rasterio.Env(GDAL_CACHEMAX=2**27), rasterio.open(path, "w", **layout, **place) as file:
        for top in range(0, CELLS, BAND):
            rows = np.arange(top, min(top + BAND, CELLS))
            hills = 100 + 10 * np.outer(np.sin(rows / 900), np.cos(np.arange(CELLS) / 1300))
            plots = (len(rows) // PLOT, CELLS // PLOT)
            roofs = random.uniform(3, 20, plots) * (random.random(plots) < 0.2)
            heights = (hills + roofs.repeat(PLOT, 0).repeat(PLOT, 1)).round(2)
            file.write(heights.astype("float32"), 1, window=((top, rows[-1] + 1), (0, CELLS)))


def write_sites(path: Path, count: int) -> float:
    """Returns the range in km, with a margin for the difference between the grid and the sphere."""
    points = np.random.default_rng(1).uniform(5, CELLS - 5, (count, 2))
    to_degrees = Transformer.from_crs(GRID, "EPSG:4326")
    places = to_degrees.itransform((WEST + x, NORTH - y) for x, y in points)
    rows = (f"s{i},{lat:.7f},{lon:.7f}" for i, (lat, lon) in enumerate(places))
    path.write_text("\n".join(["name,lat,lon", *rows]), encoding="utf-8")
    return round(1.001 * np.sort(pdist(points))[PAIRS] / 1000, 3)


def measure(sites: Path, reach: float, surface: Path) -> bool:
    command = [sys.executable, "-m", "optopo", "convert", sites, "--range", reach, "--duplex"]
    command += ["--capacity", 1000, "--terrain", surface, "--mast-height", 20]
    command += ["-o", sites.with_suffix(".json")]
    started = time.perf_counter()
    _, status, used = os.wait4(
        os.posix_spawn(sys.executable, list(map(str, command)), os.environ), 0
    )
    seconds, peak = time.perf_counter() - started, 1024 * used.ru_maxrss
    processor = used.ru_utime + used.ru_stime
    print(f"range {reach} km: {seconds:.1f} s, {processor:.1f} s of CPU, {peak / 1e9:.2f} GB")
    return status == 0 and seconds < SECONDS and peak < BYTES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--sites", type=int, nargs="+", default=[2000], help="Fewer sites make longer links."
    )
    parser.add_argument("--striped", action="store_true", help="Store rows, not square blocks.")
    arguments, met = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        surface, sites = Path(folder, "surface.tif"), Path(folder, "sites.csv")
        # A child's peak memory starts from its parent's, so the writing has a process of its own.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_surface, surface, striped=arguments.striped).result()
        for count in arguments.sites:
            met.append(measure(sites, write_sites(sites, count), surface))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
