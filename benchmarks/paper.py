"""Rerun the table of Mulderij et al. with one engine and formulation, and check each answer."""

import argparse
from concurrent.futures import ThreadPoolExecutor

from benchmarks.instances import geometric_mean, paper_rows, qft_pairs
from qiskit_nnc import solve


def run(row, **options):
    solution = solve(row["qubits"], row["pairs"], **options)
    known = row[f"{options['gate_order']}_order_swaps"]
    assert len(row["pairs"]) == int(row["gates"]), row["name"]
    assert not known or solution.lower_bound <= int(known) <= solution.swaps, (row["name"], solution)
    return solution


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", default="auto")
    parser.add_argument("--formulation", default="strong")
    parser.add_argument("--gate-order", default="fixed", choices=["fixed", "dag"])
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--every", type=int, default=1, help="take every N-th row")
    parser.add_argument("--rows", nargs="+", metavar="NAME", help="take only these rows")
    parser.add_argument("--jobs", type=int, default=1, help="rows at a time; CBC uses one core")
    parser.add_argument("--against-paper", action="store_true", help="also time the published model on each row")
    args = parser.parse_args()
    options = {name: getattr(args, name) for name in ("engine", "formulation", "gate_order", "time_limit")}
    rows = paper_rows()[args.every - 1 :: args.every]
    if args.rows:
        rows = [row for row in rows if row["name"] in args.rows]
    solve(3, qft_pairs(3))

    def one(row):
        ours = run(row, **options)
        line = f"{row['name']:24} {ours.swaps:3} >= {ours.lower_bound:3} {ours.proof or '-':7}{ours.seconds:8.3f} s"
        published = None
        if args.against_paper:
            published = run(row, **options | {"engine": "ilp", "formulation": "paper"})
            line += f"   published model {published.seconds:7.2f} s {published.proof or 'unproved'}"
        print(line, flush=True)
        return ours, published

    with ThreadPoolExecutor(args.jobs) as pool:
        results = list(pool.map(one, rows))
    proved = [ours for ours, _ in results if ours.optimal]
    print(f"proved {len(proved)} of {len(rows)} ({sum(s.proof == 'bound' for s in proved)} by a bound alone)")
    print(f"{sum(ours.seconds for ours, _ in results):.2f} s in all, {sum(s.seconds for s in proved):.2f} s on those")
    if ratios := [slow.seconds / ours.seconds for ours, slow in results if slow and slow.seconds > 1]:
        print(f"{geometric_mean(ratios):.1f} times faster on the {len(ratios)} rows that take it over 1 s")


if __name__ == "__main__":
    main()
