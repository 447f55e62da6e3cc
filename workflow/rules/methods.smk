rule fit_pod:
    """Fit a method's POD to its trial. The rules that use the method have the same trial in their own digests."""
    output:
        report("results/methods/{method}/pod.csv", "../report/pod.rst", category="POD", labels={"method": "{method}"}),
        "results/methods/{method}/curve.csv",
        "results/methods/{method}/looks.csv",
        "results/methods/{method}/notes.json",
        "results/methods/{method}/arrays.npz",
        receipt="results/methods/{method}/.receipt.json",
    log:
        "results/logs/fit_pod/{method}.log",
    params:
        title="POD of {method}",
        trial=digest(lambda s: s.config.methods[s.method].pod),
    shell:
        stage("fit_pod")
