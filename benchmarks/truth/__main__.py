import argparse
import sys

from benchmarks.truth import measure

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("models", nargs="*")
    parser.add_argument("--stocks", type=int, help="in each scenario, in place of its own number")
    arguments = parser.parse_args()
    met = True
    for figure in measure(arguments.models, arguments.stocks):
        print(figure, flush=True)
        met &= figure.met
    sys.exit(not met)
