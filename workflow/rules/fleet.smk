# Aircraft wait only for the plans that are searched for, so they read all else of the plans for themselves.
AIRCRAFT_READ = dict(
    aircraft=digest(lambda s: s.inputs.aircraft),
    settings=digest(lambda s: s.fleet_settings("as_of")),
    date=digest(lambda s: s.inputs.as_of),
    retirements=digest(lambda s: sorted(set(s.inputs.findings.query("action == 'retire'")["tail"]))),
    bookings=digest(lambda s: s.bookings),
    clocks=digest(
        lambda s: {name: (one.runs_on, [at.hours for at in one.series]) for name, one in s.detail.plans.items()}
    ),
    in_hours=digest(lambda s: (s.inputs.in_hours, s.inputs.components is not None)),
    current_plan=digest(lambda s: s.detail.current_plan),
    limit=digest(lambda s: {plan: s.config.limits(s.location, plan or None) for plan in ("", *s.detail.plans)}),
    plans=digest(lambda s: {name: without(plan, "limit", "clock") for name, plan in s.detail.plans.items()}),
    methods=digest(lambda s: s.methods(s.planned_methods, "sizing_error")),
    plan_settings=digest(lambda s: {key: getattr(s.detail, key) for key in PLAN_SETTINGS}),
    repair_costs=digest(lambda s: {name: repair.cost for name, repair in s.detail.repairs.items()}),
)


rule assess_share:
    """One share of the aircraft at one location, where there are too many for one job."""
    input:
        rules.update_posterior.output.arrays,
        rules.sample_histories.output.arrays,
        each(rules.assess_plan.output.arrays, where=is_searched),
    output:
        "results/fleet/shares/{location}/{share}/notes.json",
        arrays="results/fleet/shares/{location}/{share}/arrays.npz",
        receipt="results/fleet/shares/{location}/{share}/.receipt.json",
    log:
        "results/logs/assess_share/{location}/{share}.log",
    priority: 4
    params:
        **AIRCRAFT_READ,
        title="aircraft, share {share}",
    shell:
        stage("assess_share")


rule assess_aircraft:
    """Each aircraft's risk at one location, given its own history: worked out here, or gathered from the shares."""
    input:
        rules.update_posterior.output.arrays,
        rules.sample_histories.output.arrays,
        each(rules.assess_plan.output.arrays, where=is_searched),
        each(rules.assess_share.output.arrays, where=lambda s: share_count(s.inputs) > 1),
    output:
        "results/fleet/locations/{location}/notes.json",
        arrays="results/fleet/locations/{location}/arrays.npz",
        receipt="results/fleet/locations/{location}/.receipt.json",
    log:
        "results/logs/assess_aircraft/{location}.log",
    priority: 4
    params:
        **AIRCRAFT_READ,
        title="aircraft",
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
        "results/fleet/repairs.csv",
        "results/fleet/notes.json",
        arrays="results/fleet/arrays.npz",
        receipt="results/fleet/.receipt.json",
    log:
        "results/logs/total_fleet.log",
    priority: 4
    params:
        title="fleet totals",
        consequences=digest(lambda s: {name: one.consequence for name, one in s.config.locations.items()}),
        findings=digest(lambda s: findings_in_hours(s.inputs)),
    shell:
        stage("total_fleet")


rule find_programme:
    """The cheapest bookings that keep every aircraft within its limits."""
    input:
        each(rules.update_posterior.output.arrays),
        each(rules.sample_histories.output.arrays),
        each(rules.assess_plan.output.arrays),
        # For the present plans. With it comes all that the aircraft's own risks depend on.
        rules.total_fleet.output.arrays,
    output:
        "results/fleet/programme/bookings.csv",
        "results/fleet/programme/summary.csv",
        "results/fleet/programme/hangar.csv",
        "results/fleet/programme/stops.csv",
        "results/fleet/programme/aircraft.csv",
        "results/fleet/programme/comparison.csv",
        "results/fleet/programme/notes.json",
        "results/fleet/programme/arrays.npz",
        receipt="results/fleet/programme/.receipt.json",
    log:
        "results/logs/find_programme.log",
    priority: 4
    params:
        title="programme",
        settings=digest(lambda s: s.config.fleet.programme),
        methods=digest(lambda s: s.methods(s.programme_methods, "sizing_error")),
        last_programme=digest(lambda s: history.last_programme(s.inputs, s.workdir)),
    shell:
        stage("find_programme")
