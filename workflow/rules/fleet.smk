rule assess_aircraft:
    """Each aircraft's risk at one location, given its own history."""
    input:
        RUN.upstream("assess_aircraft"),
    output:
        "results/fleet/locations/{location}/arrays.npz",
        receipt="results/fleet/locations/{location}/.receipt.json",
    log:
        "results/logs/assess_aircraft/{location}.log",
    priority: 1
    conda:
        "../envs/pdta.yaml"
    params:
        python=PYTHON,
        digest=RUN.digest("assess_aircraft"),
    shell:
        COMMAND


rule total_fleet:
    """Sum over aircraft and locations."""
    input:
        RUN.upstream("total_fleet"),
    output:
        "results/fleet/aircraft.csv",
        "results/fleet/summary.csv",
        "results/fleet/forecast.csv",
        receipt="results/fleet/.receipt.json",
    log:
        "results/logs/total_fleet.log",
    priority: 1
    conda:
        "../envs/pdta.yaml"
    params:
        python=PYTHON,
        digest=RUN.digest("total_fleet"),
    shell:
        COMMAND
