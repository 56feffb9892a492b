"""Runs the studies in config/config.yaml, or those of `--config studies=[a.yaml,b.yaml]`.

A rule's output is a receipt in results/.work. Its job swaps the results in, each file whole, so
that Snakemake never deletes an earlier result. Wildcards are ids, never names from a study.
"""

from snakemake.utils import min_version

from headrace.errors import HeadraceError
from headrace.workflow.plan import Plan
from headrace.workflow.standby import solve_and_report

min_version("9.27")

if "studies" not in config:

    configfile: "config/config.yaml"


try:
    plan = Plan(config, workflow)
except HeadraceError as error:
    raise SystemExit(str(error))


wildcard_constraints:
    study="[a-z0-9_-]+",
    batch="[a-z0-9_-]+",
    block="[0-9]+",
    part="[0-9]+",
    parts="[0-9]+",


onstart:
    plan.redo_forced_solves()


rule all:
    """The report of every study."""
    input:
        plan.reports,


rule generate:
    """Synthetic series of an example."""
    output:
        plan.receipt("generate"),
    log:
        plan.log("generate"),
    benchmark:
        plan.benchmark("generate")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=1000,
        runtime=15,
    localrule: True
    conda:
        "envs/environment.yaml"
    script:
        "scripts/generate.py"


rule cutout:
    """ERA5 weather from Copernicus. It runs here, since nodes often have no network."""
    output:
        plan.receipt("cutout"),
    log:
        plan.log("cutout"),
    benchmark:
        plan.benchmark("cutout")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=plan.mem_mb(),
        runtime=1440,
    localrule: True
    conda:
        "envs/environment.yaml"
    script:
        "scripts/cutout.py"


rule wind:
    """Weather to power, through atlite."""
    input:
        plan.sources,
    output:
        plan.receipt("batch-{batch}/wind"),
    log:
        plan.log("batch-{batch}/wind"),
    benchmark:
        plan.benchmark("batch-{batch}/wind")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=plan.mem_mb(),
        runtime=plan.runtime(),
    conda:
        "envs/environment.yaml"
    script:
        "scripts/wind.py"


rule check:
    """Every fault in the inputs, before any is solved."""
    input:
        plan.before_check,
    output:
        plan.receipt("batch-{batch}/check"),
    log:
        plan.log("batch-{batch}/check"),
    benchmark:
        plan.benchmark("batch-{batch}/check")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=plan.mem_mb(),
        runtime=plan.runtime(),
    conda:
        "envs/environment.yaml"
    script:
        "scripts/check.py"


rule build:
    """The PyPSA network."""
    input:
        plan.receipt("batch-{batch}/check"),
    output:
        plan.receipt("batch-{batch}/build"),
    log:
        plan.log("batch-{batch}/build"),
    benchmark:
        plan.benchmark("batch-{batch}/build")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=plan.mem_mb(),
        runtime=plan.runtime(),
    conda:
        "envs/environment.yaml"
    script:
        "scripts/build.py"


rule plan_blocks:
    """Storage levels at the edges of the blocks of a scattered solve."""
    input:
        plan.receipt("batch-{batch}/build"),
    output:
        plan.receipt("batch-{batch}/plan"),
    log:
        plan.log("batch-{batch}/plan"),
    benchmark:
        plan.benchmark("batch-{batch}/plan")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=plan.mem_mb(solves=True),
        runtime=plan.runtime(solves=True),
    conda:
        "envs/environment.yaml"
    script:
        "scripts/plan_blocks.py"


rule solve_block:
    """One block of a scattered solve."""
    input:
        plan.receipt("batch-{batch}/plan"),
    output:
        plan.receipt("batch-{batch}/block-{block}"),
    log:
        plan.log("batch-{batch}/block-{block}"),
    benchmark:
        plan.benchmark("batch-{batch}/block-{block}")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=plan.mem_mb(solves=True),
        runtime=plan.runtime(solves=True),
    conda:
        "envs/environment.yaml"
    script:
        "scripts/solve_block.py"


rule fit_water_values:
    """The policy of a scenario with uncertain inflow."""
    input:
        plan.receipt("batch-{batch}/build"),
    output:
        plan.receipt("batch-{batch}/water-values"),
    log:
        plan.log("batch-{batch}/water-values"),
    benchmark:
        plan.benchmark("batch-{batch}/water-values")
    params:
        task=plan.task,
    threads: plan.threads
    resources:
        mem_mb=plan.mem_mb(solves=True),
        runtime=plan.runtime(solves=True),
    conda:
        "envs/environment.yaml"
    script:
        "scripts/fit_water_values.py"


rule replay_years:
    """That policy through a part of the past years."""
    input:
        plan.receipt("batch-{batch}/water-values"),
    output:
        plan.receipt("batch-{batch}/years-{part}-of-{parts}"),
    log:
        plan.log("batch-{batch}/years-{part}-of-{parts}"),
    benchmark:
        plan.benchmark("batch-{batch}/years-{part}-of-{parts}")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=plan.mem_mb(solves=True),
        runtime=plan.runtime(solves=True),
    conda:
        "envs/environment.yaml"
    script:
        "scripts/replay_years.py"


rule solve:
    """Each scenario's folder of results. It gathers the blocks of a scattered solve."""
    input:
        plan.before_solve,
    output:
        plan.receipt("batch-{batch}/solve"),
    log:
        plan.log("batch-{batch}/solve"),
    benchmark:
        plan.benchmark("batch-{batch}/solve")
    params:
        task=plan.task,
    threads: plan.threads
    resources:
        mem_mb=plan.mem_mb(solves=True),
        runtime=plan.runtime(solves=True),
    conda:
        "envs/environment.yaml"
    script:
        "scripts/solve.py"


rule summarise:
    """summary.json. It fails if no scenario has a result."""
    input:
        plan.solved,
    output:
        plan.receipt("summarise"),
    log:
        plan.log("summarise"),
    benchmark:
        plan.benchmark("summarise")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=500,
        runtime=15,
    localrule: True
    retries: 0
    conda:
        "envs/environment.yaml"
    script:
        "scripts/summarise.py"


rule report:
    """report.html. It then fails if any scenario did."""
    input:
        plan.receipt("summarise"),
    output:
        plan.receipt("report"),
    log:
        plan.log("report"),
    benchmark:
        plan.benchmark("report")
    params:
        task=plan.task,
    threads: 1
    resources:
        mem_mb=plan.mem_mb(),
        runtime=plan.runtime(),
    retries: 0
    conda:
        "envs/environment.yaml"
    script:
        "scripts/report.py"


rule solve_and_report:
    """Every step of a study that has one solve, with `one_job`, in one process."""
    input:
        plan.sources,
    output:
        plan.receipt("solve-and-report"),
    log:
        plan.log("solve"),
    benchmark:
        plan.benchmark("solve")
    params:
        task=plan.task,
    threads: plan.threads
    resources:
        mem_mb=plan.mem_mb(solves=True),
        runtime=plan.runtime(solves=True),
    retries: 0
    run:
        solve_and_report(params.task, output[0], log[0], config.get("events"), threads)


rule results:
    """Makes the two files targets. With nothing to run, it does not delete them first."""
    input:
        plan.reported,
    output:
        report=plan.result("report.html"),
        summary=plan.result("summary.json"),
    wildcard_constraints:
        name=plan.any_name,
    localrule: True
