rule sample_histories:
    """Stage 1: store weighted crack histories without inspection."""
    input:
        RUN.upstream("sample_histories"),
    output:
        "results/locations/{location}/stage1/arrays.npz",
        receipt="results/locations/{location}/stage1/.receipt.json",
    log:
        "results/logs/sample_histories/{location}.log",
    priority: 2
    conda:
        "../envs/pdta.yaml"
    params:
        python=PYTHON,
        digest=RUN.digest("sample_histories"),
    shell:
        COMMAND


rule assess_plan:
    """Stage 2: the schedule and the risk of one plan."""
    input:
        RUN.upstream("assess_plan"),
    output:
        "results/locations/{location}/plans/{plan}/risk.csv",
        "results/locations/{location}/plans/{plan}/inspections.csv",
        "results/locations/{location}/plans/{plan}/summary.csv",
        receipt="results/locations/{location}/plans/{plan}/.receipt.json",
    log:
        "results/logs/assess_plan/{location}/{plan}.log",
    priority: 1
    conda:
        "../envs/pdta.yaml"
    params:
        python=PYTHON,
        digest=RUN.digest("assess_plan"),
    shell:
        COMMAND


rule describe_model:
    """Tabulate the curves that the report shows as evidence."""
    input:
        RUN.upstream("describe_model"),
    output:
        "results/locations/{location}/model/growth.csv",
        receipt="results/locations/{location}/model/.receipt.json",
    log:
        "results/logs/describe_model/{location}.log",
    conda:
        "../envs/pdta.yaml"
    params:
        python=PYTHON,
        digest=RUN.digest("describe_model"),
    shell:
        COMMAND
