"""``wakeline-train evaluate``."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from edge.base.channels import parse_list
from edge.base.errors import InputError
from train.cli import _options as flags


def command(
    path: flags.DatasetPath,
    method: Annotated[
        list[str],
        typer.Option(
            metavar="NAME",
            help="builtin, or a method with any options: mvar:reduce=pca. Repeat it to compare.",
        ),
    ],
    protocol: Annotated[
        str, typer.Option(metavar="NAME", help="calibrated, no-profile, loso, within or paper.")
    ] = "calibrated",
    channels: flags.Channels = None,
    calibration_s: flags.CalibrationS = 30.0,
    false_warnings: flags.FalseWarnings = None,
    use_budget: flags.UseBudget = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, and no table.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write one page with plots.")
    ] = None,
    option: flags.MethodOptions = None,
    dataset: flags.DatasetName = None,
    label: flags.LabelColumn = "label",
    classes: flags.Classes = None,
    drowsy_from: flags.DrowsyFrom = None,
    window_s: flags.WindowS = None,
    hop_s: flags.HopS = None,
    folds: Annotated[
        int | None,
        typer.Option(min=2, max=1000, metavar="N", help="Leave people out in N groups; or N blocks of time."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Folds at a time. Default: one a core.")
    ] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the folds on this Dask scheduler's cluster.")
    ] = None,
    seed: flags.Seed = 0,
) -> None:
    """Score methods on people that they have not seen, beside chance.

    \b
    Protocols:
      calibrated  a new person, calibrated once: the car with a saved profile
      no-profile  a new person, calibrated in each recording: the car without
      loso        a new person, with nothing of theirs seen
      within      one person, on held-out blocks of their time
      paper       the method's own paper's split; most of these flatter it

    \b
    Example:
      wakeline-train evaluate drives/dataset.csv --method spectral,lightfd \\
          --channels Fp1,Fp2 --report report.html
    """
    from joblib import cpu_count

    from edge.views.page import check_destination, write_page
    from train import catalogue
    from train.evaluation import builtin, protocols, result, terminal
    from train.evaluation.folds import cluster
    from train.evaluation.report import render

    # Everything that can be refused is refused before the long work.
    protocols.check_protocol(protocol)
    per_hour = flags.budget_per_hour(false_warnings, use_budget)
    names = [name.strip() for listed in method for name in listed.split(",") if name.strip()]
    if not names:
        raise InputError(f"--method names no method; choose from {', '.join(catalogue.method_names())}")
    names = list(dict.fromkeys(builtin.NAME if name.lower() == builtin.NAME else name for name in names))
    models = {name: catalogue.create(name, option or (), seed) for name in names if name != builtin.NAME}
    if report is not None:
        check_destination(report)
    with cluster(dask) as client:
        loaded, plans = {}, {}
        for name, model in models.items():
            needs = (model.signal, model.regresses, model.takes_band_powers)
            if needs not in loaded:
                loaded[needs] = flags.load_for(
                    model,
                    path,
                    dataset=dataset,
                    channels=channels,
                    label=label,
                    classes=classes,
                    window_s=window_s,
                    hop_s=hop_s,
                )
            plans[name] = protocols.plan_for(
                model, loaded[needs], protocol, calibration_s=calibration_s, n_folds=folds
            )
        if builtin.NAME in names:
            plans[builtin.NAME] = builtin.plan(
                path,
                protocol,
                dataset=dataset,
                channels=parse_list(channels),
                label_column=label,
                classes=parse_list(classes),
                calibration_s=calibration_s,
            )
        results = []
        run = partial(
            result.evaluate,
            drowsy_from=drowsy_from,
            per_hour=per_hour,
            jobs=jobs or cpu_count(),
            client=client,
        )
        for name in names:
            try:
                if name == builtin.NAME:
                    results.append(builtin.evaluate(plans[name], drowsy_from))
                else:
                    results.append(run(models[name], plans[name], name=name))
            except InputError as error:
                raise InputError(f"--method {name}: {error}") from None

    document = result.document(results)
    if as_json:
        print(json.dumps(document, indent=2, allow_nan=False))
    else:
        terminal.show(document)
    if report is not None:
        write_page(report, render(document, results, dataset or "/".join(path.resolve().parts[-2:])))
