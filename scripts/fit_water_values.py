"""Fit the water values of a scenario."""

from headrace.workflow.jobs import rule_job

events = snakemake.config.get("events")
with rule_job(snakemake.params.task, snakemake.output[0], snakemake.log[0], events) as job:
    job.fit_water_values(snakemake.threads)
