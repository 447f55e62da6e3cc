rule write_report:
    """Write the report, the record of the run, and a snapshot for the history."""
    input:
        # A receipt stands for every file of its job. The study's jobs are these, and those that they need.
        each(rules.fit_pod.output.receipt),
        each(rules.regress_teardown.output.receipt, where=has_teardown),
        each(rules.update_posterior.output.receipt),
        each(rules.sample_histories.output.receipt),
        each(rules.assess_plan.output.receipt),
        each(rules.assess_sensitivity.output.receipt),
        each(rules.describe_model.output.receipt),
        each(rules.assess_aircraft.output.receipt, where=has_fleet),
        each(rules.total_fleet.output.receipt, where=has_fleet),
        each(rules.find_programme.output.receipt, where=has_programme),
    output:
        report("results/report.html", "../report/report.rst", category="Fleet risk report"),
        "results/brief.html",
        "results/tables.xlsx",
        "results/study.json",
        "results/manifest.json",
        "results/changes.json",
        # The snapshot in history/ is no output: Snakemake must never delete it.
        receipt="results/.receipt.json",
    log:
        "results/logs/write_report.log",
    params:
        title="report",
        input_files=digest(lambda s: history.input_files(s.inputs)),
        remarks=digest(lambda s: s.inputs.notes),
        paths=digest(lambda s: history.config_path(s.inputs, s.workdir)),
        date=digest(lambda s: s.inputs.as_of),
        history=digest(lambda s: history.compare(s.inputs, s.workdir).earlier_time),
        versions=digest(lambda s: sources.all_versions()),
    shell:
        stage("write_report")
