"""SAGC through `calculate`, from a week of SCED in ERCOT's full layout, against pandas."""

import json
from datetime import datetime, timedelta

from tests.benchmarks.measure import Bound, best_of, measure

RESOURCES, RUNS = 1200, 7 * 288
FIRST_RUN = datetime.fromisoformat("2028-07-03T00:00:14")
CURVES = [
    f"SCED{n} Curve-{part}{point}"
    for n in (1, 2)
    for point in range(1, 36)
    for part in ("MW", "Price")
]
OFFERS = [f"Submitted TPO-{part}{point}" for point in range(1, 11) for part in ("MW", "Price")]
LIMITS = [
    "HDL",
    "LSL",
    "LDL",
    "Base Point",
    "Telemetered Net Output",
    *(f"AS Awards {n}" for n in range(15)),
]
HEADER = [
    "SCED Time Stamp",
    "Repeated Hour Flag",
    "QSE",
    "DME",
    "Resource Name",
    "Resource Type",
    *CURVES,
]
HEADER += ["Output Schedule", "HSL", "Telemetered Resource Status", *LIMITS, *OFFERS]
PANDAS = """
import sys, pandas
rows = pandas.read_csv(sys.argv[1], usecols=["SCED Time Stamp", "Resource Name", "HSL"])
month = pandas.to_datetime(rows["SCED Time Stamp"], format="%m/%d/%Y %H:%M:%S").dt.month
ratios = rows[month.between(6, 9)].groupby("Resource Name")["HSL"].mean() / 300
print((ratios.clip(upper=0.75) * 300).round(1)["UNIT_7"])
"""


def write_week(path):
    curve = ",".join(["139.199996948242", "-10.0100002288818"] * 6 + ["0"] * 58)
    tail = ",".join(["27.84"] * len(LIMITS) + ["9.5"] * len(OFFERS))
    with path.open("w") as file:
        file.write(",".join(HEADER) + "\n")
        for run in range(RUNS):
            stamp = (FIRST_RUN + timedelta(minutes=5 * run)).strftime("%m/%d/%Y %H:%M:%S")
            file.writelines(
                f"{stamp},N,QSE{unit % 90},DME,UNIT_{unit},WIND,{curve},{curve},0,"
                f"{(unit * 7 + run * 13) % 3000 / 10},ON,{tail}\n"
                for unit in range(RESOURCES)
            )


def bounds(folder):
    week, case = folder / "week.csv", folder / "case.json"
    if not week.exists():
        write_week(partial := week.with_suffix(".partial"))
        partial.rename(week)
    fleet = [
        {"name": f"UNIT_{unit}", "commissioned": "2020-01-01", "SBSRC": 300}
        for unit in range(RESOURCES)
    ]
    given = {"season": "2029-summer", "files": [week.name], "resources": fleet}
    case.write_text(json.dumps({"calculation": "firming-sagc", "input": given}))
    ours, theirs = best_of(
        3, lambda: measure("manage.py", "calculate", case), lambda: measure("-c", PANDAS, week)
    )
    assert float(json.loads(ours.output)["resources"]["UNIT_7"]["SAGC"]) == float(theirs.output)
    print(f"SAGC from {RESOURCES * RUNS:,} rows, {week.stat().st_size / 1e9:.1f} GB")
    print(f"  calculate {ours}\n  pandas {theirs}")
    yield Bound("Times as fast", theirs.seconds / ours.seconds, least=4)
    yield Bound("Peak MB", ours.peak_mb, 1000)
