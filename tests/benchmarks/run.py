"""Run the benchmarks and print their table. It takes about 25 minutes, on a machine that is otherwise idle."""

import argparse
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.answering import answering
from benchmarks.fill_history import fill_history
from benchmarks.large_master import large_master
from benchmarks.link.measures import link_flood, link_stream
from benchmarks.market.painting import market_painting
from benchmarks.measures import MEASURES, stalls
from benchmarks.position_import import position_import
from benchmarks.stage import Stage
from support.display import Display


def main():
    others = market_painting, answering, link_stream, link_flood, large_master, position_import, fill_history
    by_name = {measure.__name__: measure for measure in (*MEASURES, *others)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    chosen = [by_name[name] for name in parser.parse_args().only]
    # The venue's threads share this process with the flood, and must not wait long for it.
    sys.setswitchinterval(0.0002)
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as home, Display(home) as display:
        stage = Stage(display)
        try:
            for measure in (*chosen, stalls):
                for work, figures, target, met in measure(stage):
                    print(f"| {work} | {figures} | {target} | {'yes' if met else '**no**'} |", flush=True)
        except Exception:
            for log in Path(home).rglob("*.log"):
                print(log.read_text()[-2000:], file=sys.stderr)
            raise


if __name__ == "__main__":
    main()
