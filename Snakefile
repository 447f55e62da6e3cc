# From teardown cracks to a fleet risk report: snakemake --cores 2 [--configfile STUDY.yaml]

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/methods.smk"
include: "workflow/rules/inference.smk"
include: "workflow/rules/risk.smk"
include: "workflow/rules/sensitivity.smk"
include: "workflow/rules/fleet.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        rules.write_report.output.receipt,
