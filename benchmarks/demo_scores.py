"""The hurricane demo's held-out scores on five seeds. They are no evidence about real storms."""

from zicore import compare
from zicore.demo.hurricanes import SEED, make_hurricanes
from zicore.evaluation.verdicts import times
from zicore.model.spec import PRESETS

if __name__ == "__main__":
    print("| Seed | Claims | Level | Lift | MZINB's | Error saved: by region | Totals | Losses |")
    print("|---" * 8 + "|")
    for seed in (SEED, 1, 2, 3, 4):
        data = make_hurricanes(seed)
        for km in (20, 100):
            found = compare(data, f"grid:{km}km", PRESETS["recommended"].spec, joint=False)
            counts = found.contest()
            lifts = counts.lifts[0].text(times), times(counts.lifts[1].value)
            gains = (
                counts.gain("rps"),
                counts.gain("total_rps"),
                found.loss_contest().gain("loss_crps"),
            )
            cells = seed, f"{len(data.claims):,}", f"{km} km", *lifts
            cells += tuple(each.text("{:.0%}".format) for each in gains)
            print(f"| {' | '.join(map(str, cells))} |")
