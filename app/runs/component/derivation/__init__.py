"""From observed counts and targets to the hypotheses of a component run.

`past` puts the counts on the run's axes, and `baseline` smooths them into hypotheses that hold in
every year. `goals` turns the targets into yearly paths. `steering` then finds, year by year, the
settings of the `levers` at which the projection is on those paths.
"""
