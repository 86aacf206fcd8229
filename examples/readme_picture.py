"""Draw the README's picture: six weeks of a station's daily entries, forecast by the accurate preset.

The forecast has not seen the six weeks. notebooks/data/README.md gives the source of the data.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import jarma

ROOT = Path(__file__).parent.parent

entries = pd.read_csv(ROOT / "notebooks/data/clark_lake.csv", index_col="date", parse_dates=True)["entries"]
past, held_out = entries[:"2015-11-19"], entries["2015-11-20":]
forecast = jarma.auto(past, preset="accurate", holidays="US-IL").forecast(len(held_out))

figure, ax = plt.subplots(figsize=(9, 3), layout="constrained")
jarma.plots.forecast(forecast, actual=held_out, history=56, ax=ax)
ax.set_title('Daily entries at a Chicago station: preset="accurate", holidays="US-IL"', loc="left", size=10)
ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=5, frameon=False)
figure.savefig(ROOT / "docs/forecast.png", dpi=100)
