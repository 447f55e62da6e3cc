rule assess_aircraft:
    """Each aircraft's risk at one location, given its own history."""
    input:
        rules.update_posterior.output.arrays,
        rules.sample_histories.output.arrays,
        each(rules.assess_plan.output.arrays),
    output:
        "results/fleet/locations/{location}/notes.json",
        arrays="results/fleet/locations/{location}/arrays.npz",
        receipt="results/fleet/locations/{location}/.receipt.json",
    log:
        "results/logs/assess_aircraft/{location}.log",
    priority: 1
    params:
        title="aircraft",
        aircraft=digest(lambda s: s.inputs.aircraft),
        settings=digest(lambda s: s.fleet_settings("as_of")),
        date=digest(lambda s: s.inputs.as_of),
        retirements=digest(lambda s: sorted(set(s.inputs.findings.query("action == 'retire'")["tail"]))),
        bookings=digest(lambda s: s.bookings),
        clocks=digest(lambda s: [(one.runs_on, [series.hours for series in one.series]) for one in s.detail.plans.values()]),
        in_hours=digest(lambda s: (s.inputs.in_hours, s.inputs.components is not None)),
        current_plan=digest(lambda s: s.detail.current_plan),
        limit=digest(lambda s: s.config.limits(s.location)),
    shell:
        stage("assess_aircraft")


rule total_fleet:
    """Sum over aircraft and locations."""
    input:
        each(rules.assess_aircraft.output.arrays),
    output:
        report("results/fleet/aircraft.csv", "../report/aircraft.rst", category="Fleet", labels={"table": "aircraft"}),
        "results/fleet/overall.csv",
        "results/fleet/summary.csv",
        "results/fleet/forecast.csv",
        "results/fleet/alternatives.csv",
        "results/fleet/curves.csv",
        "results/fleet/findings.csv",
        "results/fleet/notes.json",
        arrays="results/fleet/arrays.npz",
        receipt="results/fleet/.receipt.json",
    log:
        "results/logs/total_fleet.log",
    priority: 1
    params:
        title="fleet totals",
        findings=digest(lambda s: findings_in_hours(s.inputs)),
    shell:
        stage("total_fleet")
