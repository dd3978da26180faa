"""A result as strict JSON."""

import json
import math
from typing import TYPE_CHECKING

from edfcore.cli.examine import ALPHA
from edfcore.inputs.roles import Roles
from edfcore.results.findings import by_subset, is_diagnosis
from edfcore.results.note_records import notes_of_sample
from edfcore.results.summary.diagnosis import ranked_faults, ranked_rows
from edfcore.results.verdict import verdicts

if TYPE_CHECKING:
    import xarray as xr


def to_json(result: "xr.Dataset", roles: Roles, by: str | None) -> str:
    """Give one object, or a list with one for each group. NaN and infinity become null."""
    each = verdicts(result, ALPHA).ravel().tolist()
    report: object
    if by is None:
        report = _describe(result, each[0], roles)
    else:
        groups = (result.isel({by: i}) for i in range(result.sizes[by]))
        report = [
            {
                "by": by,
                "group": _label(group[by].item()),
                "reason": _reason(group),
            }
            | _describe(group, verdict, roles)
            for group, verdict in zip(groups, each, strict=True)
        ]
    return json.dumps(_strict(report), indent=2, allow_nan=False)


def _reason(group: "xr.Dataset") -> str | None:
    reason = notes_of_sample(group).reason
    return None if reason is None else reason.command


def _label(label: object) -> object:
    """An ID with more digits than many JSON readers keep is given as text."""
    return str(label) if isinstance(label, int) and abs(label) >= 2**53 else label


def _describe(result: "xr.Dataset", verdict: str, roles: Roles) -> dict[str, object]:
    attrs = result.attrs
    return {
        "hypothesis": attrs["hypothesis"],
        "options": json.loads(attrs["options"]),
        "verdict": verdict,
        "pvalue": float(result.edf.pvalue),
        "pvalues": dict(zip(result["rule"].values, result["pvalue"].values, strict=True)),
        "min_pvalue": attrs["min_pvalue"],
        "n": int(result["n"]),
        **({"n_reference": int(result["n_reference"])} if "n_reference" in result else {}),
        "n_dropped": int(result["n_dropped"]),
        "columns": [column.name for column in roles.tested],
        "left_out": dict(roles.left_out),
        "rows": attrs["rows"] or None,
        "calibrator": attrs["calibrator"],
        "method": result["method"].item(),
        "null_source": result["null_source"].item(),
        "calibrator_options": json.loads(attrs["calibrator_options"]),
        "n_resamples": attrs["n_resamples"],
        # Text, because a drawn seed has more digits than many JSON readers keep.
        "seed": str(attrs["seed"]),
        "notes": result["notes"].item(),
        "diagnosed": is_diagnosis(result),
        **(_findings(result) if is_diagnosis(result) else {}),
        "subsets": _subsets(result),
    }


def _findings(found: "xr.Dataset") -> dict[str, object]:
    return {
        "alpha": found.attrs["alpha"],
        "at_fault": list(found["subset"].values[ranked_faults(found)]),
        "stands_out": [
            {name: found[name].values[i] for name in ("row", "influence", "distance")}
            for i in ranked_rows(found)
        ],
        **{name: found[name].item() for name in ("pvalue_without", "pattern", "pattern_where")},
    }


def _subsets(result: "xr.Dataset") -> list[dict[str, object]]:
    coordinates, views = result["coordinate"].values, result["view"].values
    members = result["members"].transpose("subset", "coordinate").values
    statistics = result["statistic"].transpose("subset", "view").values
    pvalues, adjusted = result["subset_pvalue"].values, result["adjusted_pvalue"].values
    findings = {name: result[name].values for name in by_subset(result)}
    return [
        {
            "subset": name,
            "members": list(coordinates[members[i]]),
            "order": members[i].sum(),
            "statistic": dict(zip(views, statistics[i], strict=True)),
            "pvalue": pvalues[i],
            "adjusted_pvalue": adjusted[i],
            **{key: values[i] for key, values in findings.items()},
        }
        for i, name in enumerate(result["subset"].values)
    ]


def _strict(value: object) -> object:
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
