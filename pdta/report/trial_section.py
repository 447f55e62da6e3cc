"""What a method's POD trial says: the data, the fitted curve and its bound."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdta.report import charts, words
from pdta.report.charts import Figure, Spec
from pdta.report.data_section import Exhibit
from pdta.report.html_tables import Table
from pdta.report.results import Results

GROUPS = 8  # of equal numbers of looks, whose share of hits the curve should follow


def exhibits(results: Results) -> dict[str, list[Exhibit]]:
    length = words.UNITS[results.study["units"]]["length"]
    found = {}
    for name, folder in results.trials.items():
        method, fit, looks = results.study["methods"][name], folder.table("pod").iloc[0], folder.table("looks")
        figures = [_pod(looks, folder.table("curve"), fit, method["pod"], length)]
        if "signal" in looks:
            figures.append(_signals(looks, method["pod"], length))
        found[f"Method {name}"] = [Exhibit("POD trial", [], [_summary(fit, method, length)], figures)]
    return found


def _summary(fit: pd.Series, method: dict, length: str) -> Table:
    heads = ["#Cracks", "#Looks", f"#a50 ({length})", f"#a90 ({length})", f"#a90/95 ({length})", "#Correlation"]
    row = [words.whole(fit["cracks"]), words.whole(fit["looks"])]
    row += [words.number(fit[size], 4) for size in ("a50", "a90", "a90_95")]
    row.append(words.NOTHING if pd.isna(fit["correlation"]) else f"{fit['correlation']:.2f}")
    if (own := method.get("correlation")) is not None:
        use = f"The risk uses the method's own correlation between looks, {own}."
    elif pd.isna(fit["correlation"]):
        use = "Each crack was looked at once, so the trial gives no correlation, and looks are taken to be independent."
    else:
        use = "The risk uses this correlation between looks at one crack."
    return Table("Fit after MIL-HDBK-1823A", heads, [[*row]], f"The fit's uncertainty is the prior of this POD. {use}")


def _size_axis(sizes: list[float], pod: dict, length: str) -> Spec:
    title = f"Crack size ({length})"
    if pod["size_scale"] == "log":
        return charts.log_axis(title, *charts.positive_range(sizes))
    return charts.axis(title, range=[0, 1.05 * charts.positive_range(sizes)[1]])


def _pod(looks: pd.DataFrame, curve: pd.DataFrame, fit: pd.Series, pod: dict, length: str) -> Figure:
    shares = looks[["crack_size", "hit"]].groupby(np.arange(len(looks)) * GROUPS // len(looks)).mean()
    seen = looks[["crack_size", "hit"]].drop_duplicates()
    traces = [
        charts.points(seen["crack_size"], seen["hit"].astype(float), "Hits and misses", charts.GREY, "line-ns-open"),
        charts.points(shares["crack_size"], shares["hit"], "Share found", charts.INK, "circle-open"),
        charts.line(curve["crack_size"], curve["pod"], "Fit", charts.BLUE),
        charts.line(curve["crack_size_95"], curve["pod"], "95% bound", charts.VERMILION, "dash"),
        charts.points([fit["a90_95"]], [0.9], "a90/95", charts.VERMILION, "diamond"),
    ]
    return charts.figure(
        "POD and its bound",
        traces,
        _size_axis([*looks["crack_size"], fit["a90_95"]], pod, length),
        charts.axis("POD (probability)", range=[-0.04, 1.04]),
        f"Each circle is the share found among one of {GROUPS} groups of looks. The circles should follow the fit.",
    )


def _signals(looks: pd.DataFrame, pod: dict, length: str) -> Figure:
    read, censored = looks[~looks["censored"]], looks[looks["censored"]]
    line = looks.drop_duplicates("crack_size")
    traces = [
        charts.points(read["crack_size"], read["signal"], "Read", charts.INK, "circle-open"),
        charts.points(censored["crack_size"], censored["signal"], "Censored", charts.VERMILION, "x-thin-open"),
        charts.line(line["crack_size"], line["fitted_signal"], "Fit", charts.BLUE),
    ]
    title = "Signal (the instrument's unit)"
    return charts.figure(
        "Signal against size",
        [trace for trace in traces if trace["x"]],
        _size_axis(list(looks["crack_size"]), pod, length),
        charts.log_axis(title, *charts.positive_range(looks["signal"]))
        if pod["signal_scale"] == "log"
        else charts.axis(title),
        "The readings should follow the line with the same scatter at every size. If not, try the other scales.",
        shapes=[charts.limit_line(pod["threshold"], "Threshold", "end")],
    )
