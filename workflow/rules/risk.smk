rule sample_histories:
    """Stage 1: store weighted crack histories without inspection."""
    input:
        rules.update_posterior.output.arrays,
    output:
        "results/locations/{location}/stage1/notes.json",
        arrays="results/locations/{location}/stage1/arrays.npz",
        receipt="results/locations/{location}/stage1/.receipt.json",
    log:
        "results/logs/sample_histories/{location}.log",
    priority: 5
    params:
        title="stage 1",
        verdict_on=EVIDENCE,
        settings=digest(lambda s: s.detail.stage1),
        plan=digest(plan_aimed_at),
    shell:
        stage("sample_histories")


rule assess_plan:
    """Stage 2: the schedule and the risk of one plan."""
    input:
        rules.update_posterior.output.arrays,
        rules.sample_histories.output.arrays,
    output:
        "results/locations/{location}/plans/{plan}/risk.csv",
        "results/locations/{location}/plans/{plan}/inspections.csv",
        "results/locations/{location}/plans/{plan}/repairs.csv",
        "results/locations/{location}/plans/{plan}/cracks.csv",
        optional("results/locations/{location}/plans/{plan}/replacements.csv"),
        report(
            "results/locations/{location}/plans/{plan}/summary.csv",
            "../report/plan.rst",
            category="Plans",
            labels={"location": "{location}", "plan": "{plan}"},
        ),
        optional("results/locations/{location}/plans/{plan}/outcomes.csv"),
        optional("results/locations/{location}/plans/{plan}/cost_curve.csv"),
        "results/locations/{location}/plans/{plan}/notes.json",
        arrays="results/locations/{location}/plans/{plan}/arrays.npz",
        receipt="results/locations/{location}/plans/{plan}/.receipt.json",
    log:
        "results/logs/assess_plan/{location}/{plan}.log",
    priority: scoped(lambda s: 5 if is_searched(s) else 2 + may_be_tried(s))
    params:
        title="plan {plan}",
        verdict_on=EVIDENCE,
        plan=digest(lambda s: without(s.detail.plans[s.plan], "limit", "clock")),
        limit=digest(lambda s: s.config.limits(s.location, s.plan)),
        methods=digest(lambda s: s.methods(s.detail.plans[s.plan].methods, "sizing_error")),
        settings=digest(lambda s: {key: getattr(s.detail, key) for key in PLAN_SETTINGS}),
        hours=digest(lambda s: (s.inputs.in_hours, [series.hours for series in s.detail.plans[s.plan].series])),
        repair_costs=digest(lambda s: {name: repair.cost for name, repair in s.detail.repairs.items()}),
    shell:
        stage("assess_plan")


rule describe_model:
    """Tabulate the curves that the report shows as evidence."""
    input:
        rules.update_posterior.output.arrays,
        rules.sample_histories.output.arrays,
    output:
        "results/locations/{location}/model/growth.csv",
        optional("results/locations/{location}/model/strength.csv"),
        optional("results/locations/{location}/model/exceedance.csv"),
        optional("results/locations/{location}/model/sequence.csv"),
        optional("results/locations/{location}/model/pod.csv"),
        optional("results/locations/{location}/model/drivers.csv"),
        "results/locations/{location}/model/notes.json",
        "results/locations/{location}/model/arrays.npz",
        receipt="results/locations/{location}/model/.receipt.json",
    log:
        "results/logs/describe_model/{location}.log",
    params:
        title="model curves",
        verdict_on=EVIDENCE,
        methods=digest(lambda s: s.methods(s.planned_methods | s.recorded_methods, "cost", "sizing_error")),
    shell:
        stage("describe_model")
