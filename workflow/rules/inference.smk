from pdta.records.hours import findings_in_hours

# What only the forecast reads of `fleet` and of the aircraft table. The rest is evidence.
FORECAST_KEYS = ("horizon_years", "as_of")
FORECAST_COLUMNS = ("flights_per_year", "retire_at", "plan", "base", "status")

# The `verdict_on` of a rule that reads no evidence itself. Where nothing is uncertain, these params of
# `update_posterior` rerun it only if they change the verdict of the model check.
EVIDENCE = scoped(lambda s: ("findings", "aircraft", "components", "usage") if s.is_certain else ())


rule regress_teardown:
    """Project teardown cracks back to initial flaws, and fit them."""
    output:
        "results/locations/{location}/eifs/values.csv",
        report(
            "results/locations/{location}/eifs/fit.csv",
            "../report/fit.rst",
            category="Teardown",
            labels={"location": "{location}"},
        ),
        "results/locations/{location}/eifs/probability.csv",
        "results/locations/{location}/eifs/notes.json",
        arrays="results/locations/{location}/eifs/arrays.npz",
        receipt="results/locations/{location}/eifs/.receipt.json",
    log:
        "results/logs/regress_teardown/{location}.log",
    priority: 7
    params:
        title="regression",
        crack_model=digest(crack_model),
        # One file may hold the teardowns of several locations.
        teardown=digest(lambda s: (without(s.detail.teardown, "file"), s.inputs.teardown(s.location))),
    shell:
        stage("regress_teardown")


rule update_posterior:
    """Update the uncertain parameters from the teardown and the findings."""
    input:
        each(rules.regress_teardown.output.arrays, where=has_teardown),
    output:
        report(
            "results/locations/{location}/posterior/summary.csv",
            "../report/posterior.rst",
            category="Posterior",
            labels={"location": "{location}"},
        ),
        "results/locations/{location}/posterior/posterior.nc",
        optional("results/locations/{location}/posterior/densities.csv"),
        optional("results/locations/{location}/posterior/trace.csv"),
        optional("results/locations/{location}/posterior/predicted.csv"),
        optional("results/locations/{location}/posterior/surprises.csv"),
        "results/locations/{location}/posterior/notes.json",
        arrays="results/locations/{location}/posterior/arrays.npz",
        receipt="results/locations/{location}/posterior/.receipt.json",
    log:
        "results/logs/update_posterior/{location}.log",
    priority: 6
    params:
        title=scoped(lambda s: "model check" if s.is_certain else "posterior"),
        crack_model=digest(crack_model),
        settings=digest(lambda s: (s.detail.sites, s.detail.inference, s.fleet_settings(*FORECAST_KEYS))),
        findings=digest(lambda s: s.rows(findings_in_hours(s.inputs))),
        methods=digest(lambda s: s.methods(s.recorded_methods | s.uncertain_methods, "cost")),
        aircraft=digest(lambda s: s.rows(s.inputs.aircraft, *FORECAST_COLUMNS)),
        in_hours=digest(lambda s: s.inputs.in_hours),
        components=digest(lambda s: s.fittings),
        usage=digest(lambda s: s.rows(s.inputs.usage)),
    shell:
        stage("update_posterior")
