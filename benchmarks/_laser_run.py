"""Time laser-measles's fortnightly model on a table of districts. Laser's own Python runs it."""

import sys
import time

import polars
from laser.measles.biweekly import BiweeklyModel, BiweeklyParams, components
from laser.measles.components import create_component

districts, years = polars.read_csv(sys.argv[1]), int(sys.argv[2])


def cpu_seconds() -> float:
    began = time.process_time()
    model = BiweeklyModel(
        districts, BiweeklyParams(num_ticks=26 * years, seed=1, show_progress=False)
    )
    model.components = [
        components.InitializeEquilibriumStatesProcess,
        components.VitalDynamicsProcess,
        components.ImportationPressureProcess,
        components.InfectionProcess,
        create_component(
            components.StateTracker, components.StateTrackerParams(aggregation_level=0)
        ),
    ]
    model.run()
    return time.process_time() - began


print(min(cpu_seconds() for _ in range(2)))
