rule regress_teardown:
    """Project teardown cracks back to initial flaws, and fit them."""
    input:
        RUN.upstream("regress_teardown"),
    output:
        "results/locations/{location}/eifs/values.csv",
        "results/locations/{location}/eifs/fit.csv",
        receipt="results/locations/{location}/eifs/.receipt.json",
    log:
        "results/logs/regress_teardown/{location}.log",
    priority: 4
    conda:
        "../envs/pdta.yaml"
    params:
        python=PYTHON,
        digest=RUN.digest("regress_teardown"),
    shell:
        COMMAND


rule update_posterior:
    """Update the uncertain parameters from the teardown and the findings."""
    input:
        RUN.upstream("update_posterior"),
    output:
        "results/locations/{location}/posterior/summary.csv",
        "results/locations/{location}/posterior/posterior.nc",
        receipt="results/locations/{location}/posterior/.receipt.json",
    log:
        "results/logs/update_posterior/{location}.log",
    priority: 3
    conda:
        "../envs/pdta.yaml"
    params:
        python=PYTHON,
        digest=RUN.digest("update_posterior"),
    shell:
        COMMAND
