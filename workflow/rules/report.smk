rule write_report:
    """Write the report, the record of the run, and a snapshot for the history."""
    input:
        RUN.upstream("write_report"),
    output:
        "results/report.html",
        "results/tables.xlsx",
        "results/manifest.json",
        receipt="results/.receipt.json",
    log:
        "results/logs/write_report.log",
    conda:
        "../envs/pdta.yaml"
    params:
        python=PYTHON,
        digest=RUN.digest("write_report"),
    shell:
        COMMAND
