rule assess_sensitivity:
    """Score the current plan again with each of a few assumptions changed."""
    input:
        each(rules.regress_teardown.output.arrays, where=has_teardown),
        rules.update_posterior.output.arrays,
        rules.sample_histories.output.arrays,
        each(rules.assess_plan.output.arrays, where=may_be_tried),
    output:
        "results/locations/{location}/sensitivity/summary.csv",
        "results/locations/{location}/sensitivity/notes.json",
        "results/locations/{location}/sensitivity/arrays.npz",
        receipt="results/locations/{location}/sensitivity/.receipt.json",
    log:
        "results/logs/assess_sensitivity/{location}.log",
    priority: scoped(lambda s: 1 if has_programme(s) else 3)
    params:
        title="sensitivity",
        verdict_on=EVIDENCE,
        limit=digest(lambda s: s.config.limits(s.location)),
    shell:
        stage("assess_sensitivity")
