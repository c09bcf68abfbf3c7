"""The table in docs/performance.md. It needs Linux, a clone, the extras `bench` and `cluster`, and an idle machine.

python benchmarks/speed.py [start] [release] [rays] [what-if] [cluster] [frame] [growth] [scenes] [peers]
python benchmarks/speed.py district [--data FOLDER]
"""

import argparse
import os
import tempfile
from pathlib import Path

import cluster
import peers
import scale
import waits
import what_if
from threadpoolctl import threadpool_limits

from thermomesh.runtime.memory import reuse_freed_memory


def main() -> None:
    beside = Path(__file__).resolve().parents[2] / "shared"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help="default: all but the district")
    parser.add_argument("--data", type=Path, default=os.environ.get("THERMOMESH_DATA") or beside)
    args = parser.parse_args()
    reuse_freed_memory()  # as the command does
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1, "blas"):
        folder, frame = Path(name), args.data / "real/thermograms/flir/b400_facade.jpg"
        groups = {
            "start": waits.start_up(folder, frame),
            "release": waits.against_release(folder, args.data / "scenes/courtyard"),
            "rays": waits.against_rays(folder),
            "what-if": what_if.what_ifs(folder, frame),
            "cluster": cluster.on_workers(folder),
            "frame": scale.one_frame(folder),
            "growth": scale.growth(folder),
            "peers": peers.compare(args.data / "real/meshes/urban_model/model.obj"),
            "district": waits.district(folder),
            "scenes": scale.scenes(folder, sorted(args.data.glob("scenes/*/survey.toml"))),
        }
        for group in args.groups or [name for name in groups if name != "district"]:
            for work, figure in groups[group]:
                print(f"{work:58} {figure}", flush=True)


if __name__ == "__main__":
    main()
